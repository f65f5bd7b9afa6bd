-- One row a protein and contrast: the studies' effects in order, and their pooled effect.
WITH gathered AS (
    SELECT
        protein,
        contrast,
        contrast_index,
        list({study: study, study_protein: study_protein, study_contrast: study_contrast} ORDER BY study)
            AS sources,
        list({log2fc: log2fc, se: se, df: df} ORDER BY study) AS effects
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
