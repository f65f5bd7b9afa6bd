-- One row a test and protein seen in any of its conditions, as in `protein_effects`.
-- Reads: abundances, used_samples, terms, tests.
WITH seen AS (
    SELECT
        protein, protein_index, condition,
        count(*) AS n,
        bool_or(is_contaminant) AS is_contaminant
    FROM abundances
    SEMI JOIN used_samples USING (sample_index)
    GROUP BY ALL
),
listed AS (
    SELECT
        protein, protein_index, contrast_index, contrast, numerator, denominator,
        coalesce(sum(n) FILTER (coefficient >= 0), 0) AS n_numerator,
        if(bool_or(coefficient <> 0), coalesce(sum(n) FILTER (coefficient < 0), 0), NULL) AS n_denominator,
        bool_or(n = 1 AND coefficient <> 0) AS has_one_value,
        bool_or(is_contaminant) AS is_contaminant
    FROM seen
    JOIN terms USING (condition)
    GROUP BY ALL
),
ranked AS (
    -- For Benjamini-Hochberg: the p-value's rank over the number of the contrast's tests.
    SELECT *, cume_dist() OVER (PARTITION BY contrast, p_value IS NULL ORDER BY p_value) AS share
    FROM listed
    JOIN tests USING (protein_index, contrast_index)
)
SELECT
    protein, contrast, log2fc, se, df, p_value,
    min(p_value / share) OVER (PARTITION BY contrast ORDER BY p_value DESC NULLS FIRST) AS q_value,
    numerator, denominator, n_numerator, n_denominator,
    nullif(concat_ws(
        ',',
        CASE
            WHEN numerator IS NOT NULL AND n_denominator = 0 THEN 'only_in_numerator'
            WHEN numerator IS NOT NULL AND n_numerator = 0 THEN 'only_in_denominator'
            WHEN log2fc IS NULL AND p_value IS NULL THEN 'not_comparable'
            WHEN p_value IS NULL THEN 'no_variance'
            WHEN has_one_value THEN 'one_value'
        END,
        CASE WHEN $across_plexes THEN 'across_plexes' END,
        CASE WHEN is_contaminant THEN 'contaminant' END
    ), '') AS flag
FROM ranked
ORDER BY contrast_index, protein
