-- Rows of meta_effects.
WITH ranked AS (
    -- The share of the contrast's tests with a p-value as low.
    SELECT *, cume_dist() OVER (PARTITION BY contrast, p_value IS NULL ORDER BY p_value) AS share
    FROM (SELECT protein, contrast, contrast_index, len(effects) AS n_studies, result.* FROM pooled)
)
SELECT
    * EXCLUDE (contrast_index, weights, share),
    min(p_value / share) OVER (PARTITION BY contrast ORDER BY p_value DESC NULLS FIRST) AS q_value
FROM ranked
ORDER BY contrast_index, protein
