-- One row a contrast and protein seen in either of its conditions, as in `protein_effects`.
-- Reads: abundances, contrasts, estimates.
WITH seen AS (
    SELECT
        protein, protein_index, condition,
        count(*) AS n,
        bool_or(is_contaminant) AS is_contaminant
    FROM abundances
    GROUP BY ALL
),
listed AS (
    SELECT
        protein, protein_index, contrast_index, contrast, numerator, denominator,
        coalesce(sum(n) FILTER (condition = numerator), 0) AS n_numerator,
        coalesce(sum(n) FILTER (condition = denominator), 0) AS n_denominator,
        bool_or(is_contaminant) AS is_contaminant
    FROM seen
    JOIN (SELECT *, unnest([numerator, denominator]) AS condition FROM contrasts) USING (condition)
    GROUP BY ALL
),
tested AS (
    SELECT *, t_test_p_value(log2fc / se, df) AS p_value
    FROM listed
    LEFT JOIN estimates USING (protein_index, contrast_index)
),
ranked AS (
    -- For Benjamini-Hochberg: the p-value's rank over the number of the contrast's tests.
    SELECT *, cume_dist() OVER (PARTITION BY contrast, p_value IS NULL ORDER BY p_value) AS share
    FROM tested
)
SELECT
    protein, contrast, log2fc, se, df, p_value,
    min(p_value / share) OVER (PARTITION BY contrast ORDER BY p_value DESC NULLS FIRST) AS q_value,
    numerator, denominator, n_numerator, n_denominator,
    nullif(concat_ws(
        ',',
        CASE
            WHEN n_denominator = 0 THEN 'only_in_numerator'
            WHEN n_numerator = 0 THEN 'only_in_denominator'
            WHEN log2fc IS NULL THEN 'not_comparable'
            WHEN p_value IS NULL THEN 'no_variance'
            WHEN least(n_numerator, n_denominator) = 1 THEN 'one_value'
        END,
        CASE WHEN $across_plexes THEN 'across_plexes' END,
        CASE WHEN is_contaminant THEN 'contaminant' END
    ), '') AS flag
FROM ranked
ORDER BY contrast_index, protein
