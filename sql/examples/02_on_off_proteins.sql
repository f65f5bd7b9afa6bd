-- Which proteins are seen in one condition and never in the other? They have no fold change, so
-- a list by fold change misses them. Their q-value allows for how easily they could be missed.
SELECT
    study,
    contrast,
    protein,
    if(n_numerator > 0, numerator, denominator) AS seen_in,
    n_numerator + n_denominator AS n_samples,
    n_ions,
    q_value
FROM protein_effects
JOIN (SELECT study, protein, max(n_ions) AS n_ions FROM protein_quantities GROUP BY ALL)
    USING (study, protein)
WHERE has_flag(flag, 'only_in_numerator') OR has_flag(flag, 'only_in_denominator')
ORDER BY q_value, n_samples DESC, n_ions DESC, study, contrast, protein;
