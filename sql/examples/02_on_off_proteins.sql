-- Which proteins are seen in one condition and never in the other? They have no p-value, so a
-- list by q misses them. Those seen most often and with the most ions are the ones to follow up.
SELECT
    study,
    contrast,
    protein,
    if(n_numerator > 0, numerator, denominator) AS seen_in,
    n_numerator + n_denominator AS n_samples,
    n_ions
FROM protein_effects
JOIN (SELECT study, protein, max(n_ions) AS n_ions FROM protein_quantities GROUP BY ALL)
    USING (study, protein)
WHERE least(n_numerator, n_denominator) = 0
ORDER BY n_samples DESC, n_ions DESC, study, contrast, protein;
