-- One row a protein and contrast: the studies' effects in order, and their pooled effect.
WITH gathered AS (
    SELECT
        protein,
        contrast,
        contrast_index,
        list(struct_pack(study, study_protein, study_contrast) ORDER BY study) AS sources,
        list(struct_pack(log2fc, se, df, study_number) ORDER BY study) AS effects
    FROM study_effects
    JOIN matched USING (study, study_protein)
    GROUP BY ALL
),
priors AS (
    SELECT contrast, heterogeneity_prior(list(effects ORDER BY protein)) AS prior
    FROM gathered
    GROUP BY contrast
)
SELECT *, pool_effects(effects, $method, $knapp_hartung, prior) AS result
FROM gathered
JOIN priors USING (contrast)
