-- One row: how many spectra have each flag, the runs without PSMs, those whose peptides are written
-- without tags, and those without purities.
-- Reads: flagged_spectra, plexes.
WITH flag_counts AS (
    SELECT histogram(flag) AS by_flag FROM (SELECT unnest(flags) AS flag FROM flagged_spectra)
),

run_counts AS (
    SELECT run, count(sequence) AS n_psms, count(purity) AS n_purities, bool_or(has_tag) AS has_tag
    FROM plexes
    LEFT JOIN flagged_spectra USING (run)
    GROUP BY run
)

SELECT
    (FROM flag_counts),
    list(run ORDER BY run) FILTER (n_psms = 0),
    list(run ORDER BY run) FILTER (n_psms > 0 AND has_tag IS NOT TRUE),
    list(run ORDER BY run) FILTER (n_purities = 0)
FROM run_counts
