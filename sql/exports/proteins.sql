-- Protein quantities in long form, with each sample's condition.
SELECT study, protein, sample, condition, q.* EXCLUDE (study, protein, sample)
FROM protein_quantities AS q
LEFT JOIN (
    SELECT study, sample, min(condition) AS condition FROM samples GROUP BY study, sample
) USING (study, sample)
ORDER BY study, protein, sample
