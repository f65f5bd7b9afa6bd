-- For MS2 and MS3, the first and last index of blocks of $size spectra at the shares $shares of the run.
-- A run too short for that is taken whole.
-- Reads: spectra.
WITH levels AS (
    SELECT ms_level, list(spectrum_index ORDER BY spectrum_index) AS indexes, count(*) AS n
    FROM spectra
    WHERE ms_level IN (2, 3)
    GROUP BY ms_level
)

SELECT
    ms_level,
    CASE
        WHEN n <= 5 * $size THEN [[indexes[1], indexes[-1]]]
        ELSE [[indexes[(n * share)::INTEGER], indexes[(n * share)::INTEGER + $size - 1]] FOR share IN $shares]
    END AS blocks
FROM levels
