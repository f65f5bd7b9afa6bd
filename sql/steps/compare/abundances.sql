-- Protein abundances with their error variances: as summarize gave them, else 1 / ions.
SELECT
    protein_index,
    sample_index,
    log2_abundance,
    CASE
        WHEN (SELECT bool_and(coalesce(log2_se > 0, false)) FROM measured WHERE is_comparable)
            THEN log2_se * log2_se
        ELSE 1 / greatest(n_ions, 1)
    END AS error_variance
FROM measured
WHERE is_comparable
ORDER BY protein_index, sample_index
