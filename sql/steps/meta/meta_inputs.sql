-- Rows of meta_inputs: each study's effect, and the others pooled without it.
WITH left_out AS MATERIALIZED (
    SELECT
        protein,
        contrast,
        contrast_index,
        sources[i] AS source,
        effects[i] AS effect,
        result.weights[i] AS weight,
        pool_effects(effects[:i - 1] || effects[i + 1:], $method, $knapp_hartung, prior) AS others
    FROM (SELECT *, generate_subscripts(effects, 1) AS i FROM pooled)
)
SELECT
    protein,
    contrast,
    source.*,
    effect.* EXCLUDE (study_number),
    weight,
    others.log2fc AS log2fc_without,
    others.se AS se_without,
    others.p_value AS p_value_without
FROM left_out
ORDER BY contrast_index, protein, source.study
