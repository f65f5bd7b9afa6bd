-- The rows of `site_effects`, with Benjamini-Hochberg q-values for the adjusted tests.
-- Reads: tested.
WITH ranked AS (
    SELECT *, cume_dist() OVER (PARTITION BY contrast, adjusted_p_value IS NULL ORDER BY adjusted_p_value) AS share
    FROM tested
)
SELECT
    * EXCLUDE (unit, share),
    min(adjusted_p_value / share) OVER (PARTITION BY contrast ORDER BY adjusted_p_value DESC NULLS FIRST)
        AS adjusted_q_value
FROM ranked
ORDER BY contrast, unit
