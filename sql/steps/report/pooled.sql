-- One row a pooled effect, with the studies' own effects for its forest plot.
-- Reads: meta_effects, meta_inputs.
WITH forests AS (
    SELECT
        protein,
        contrast,
        list({
            'study': study, 'protein': study_protein, 'contrast': study_contrast,
            'log2fc': round(log2fc, 4), 'se': round(se, 4), 'weight': round(weight, 3)
        } ORDER BY study) AS inputs
    FROM meta_inputs
    GROUP BY ALL
)
SELECT
    protein, contrast, n_studies,
    round(log2fc, 4) AS log2fc, round(ci_low, 4) AS ci_low, round(ci_high, 4) AS ci_high,
    round(i2) AS i2, p_value, q_value, inputs
FROM meta_effects
JOIN forests USING (protein, contrast)
ORDER BY contrast, protein
