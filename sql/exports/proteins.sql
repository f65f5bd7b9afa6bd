-- One row a protein and sample: `protein_quantities` with each sample's condition.
-- Reads: protein_quantities, samples.
SELECT study, protein, sample, condition, q.* EXCLUDE (study, protein, sample)
FROM protein_quantities AS q
LEFT JOIN (
    SELECT study, sample, min(condition) AS condition FROM samples GROUP BY study, sample
) USING (study, sample)
ORDER BY study, protein, sample
