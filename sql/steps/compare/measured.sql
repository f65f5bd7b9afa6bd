-- One row a protein and compared sample. Abundances that share no ion with the protein's others,
-- or no reference channel when plexes are compared, count as seen but enter no test.
WITH numbered AS (
    SELECT protein, (row_number() OVER (ORDER BY protein) - 1)::INTEGER AS protein_index
    FROM (SELECT DISTINCT protein FROM protein_quantities)
)
SELECT
    protein,
    protein_index,
    sample_index,
    log2_abundance,
    log2_se,
    n_ions,
    coalesce(flag LIKE '%contaminant%', false) AS is_contaminant,
    NOT coalesce(
        flag LIKE '%no_shared_ions%' OR ($across_plexes AND flag LIKE '%no_reference%'), false
    ) AS is_comparable
FROM protein_quantities
JOIN numbered USING (protein)
JOIN compared_samples USING (sample)
WHERE log2_abundance IS NOT NULL
