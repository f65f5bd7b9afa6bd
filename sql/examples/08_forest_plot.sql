-- What does each study say about a protein? The rows of a forest plot, with the pooled effect last.
WITH pooled AS (
    FROM meta_effects
    ORDER BY p_value, contrast, protein  -- the most significant change; or choose one with WHERE
    LIMIT 1
)
SELECT
    protein, contrast, study, log2fc,
    log2fc - 1.96 * se AS ci_low,
    log2fc + 1.96 * se AS ci_high,
    weight
FROM meta_inputs
SEMI JOIN pooled USING (protein, contrast)
UNION ALL
SELECT protein, contrast, NULL, log2fc, ci_low, ci_high, 1
FROM pooled
ORDER BY study NULLS LAST;
