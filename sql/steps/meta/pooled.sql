-- One row a protein and contrast: the columns of `meta_effects`, and in `inputs` what was pooled.
-- Reads: study_effects.
WITH gathered AS (
    SELECT
        protein,
        contrast,
        contrast_index,
        list(struct_pack(study, study_protein, study_contrast) ORDER BY study) AS sources,
        list(struct_pack(log2fc, se, df, study_number) ORDER BY study) AS effects
    FROM study_effects
    GROUP BY ALL
),
priors AS (
    SELECT contrast, heterogeneity_prior(list(effects ORDER BY protein)) AS prior
    FROM gathered
    GROUP BY contrast
),
fitted AS MATERIALIZED (
    SELECT *, pool_effects(effects, $method, $knapp_hartung, prior) AS result
    FROM gathered
    JOIN priors USING (contrast)
),
ranked AS (
    -- For Benjamini-Hochberg: the p-value's rank over the number of the contrast's tests.
    SELECT
        *,
        cume_dist() OVER (PARTITION BY contrast, result.p_value IS NULL ORDER BY result.p_value) AS share
    FROM fitted
)
SELECT
    protein,
    contrast,
    len(effects) AS n_studies,
    result.* EXCLUDE (weights),
    min(result.p_value / share) OVER (
        PARTITION BY contrast ORDER BY result.p_value DESC NULLS FIRST
    ) AS q_value,
    struct_pack(contrast_index, sources, effects, prior, weights := result.weights) AS inputs
FROM ranked
ORDER BY contrast_index, protein
