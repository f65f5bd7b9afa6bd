-- Rows of `protein_quantities`.
WITH fitted AS (SELECT $study AS study, * FROM by_sample)
SELECT * EXCLUDE (study) FROM _named_quantities('fitted', 'study_ions')
