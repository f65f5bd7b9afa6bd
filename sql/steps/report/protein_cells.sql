-- The matrix of proteins by samples.
SELECT p.number AS "row", s.number AS "column", q.log2_abundance AS value
FROM protein_quantities AS q
JOIN report_proteins AS p USING (protein)
JOIN report_samples AS s USING (sample)
WHERE q.log2_abundance IS NOT NULL
