-- The studies' effects in the direction of the pooled contrasts. A study that has a contrast both
-- ways round counts once.
SELECT
    study,
    (dense_rank() OVER (PARTITION BY contrast_index ORDER BY study))::INTEGER AS study_number,
    protein AS study_protein,
    e.contrast AS study_contrast,
    c.contrast,
    contrast_index,
    direction * log2fc AS log2fc,
    se,
    df
FROM protein_effects AS e
JOIN (
    SELECT contrast_index, contrast, numerator, denominator, 1 AS direction FROM contrasts
    UNION ALL
    SELECT contrast_index, contrast, denominator, numerator, -1 FROM contrasts
) AS c USING (numerator, denominator)
WHERE se > 0
QUALIFY direction = max(direction) OVER (PARTITION BY study, contrast_index)
