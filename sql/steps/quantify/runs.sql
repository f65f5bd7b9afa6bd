-- One row a run, with the fields of `Run` in quantifiers/contract.py.
-- Reads: runs, labels, samples, chromatograms, transitions.
WITH loadings AS (
    SELECT
        run,
        map_from_entries(
            list((channel, lower(condition)) ORDER BY _channel_order(channel, channels))
        ) AS conditions
    FROM samples
    JOIN runs USING (run)
    JOIN labels USING (label)
    GROUP BY run
),

mrm_runs AS (
    SELECT DISTINCT run FROM chromatograms WHERE precursor_mz IS NOT NULL AND product_mz IS NOT NULL
)

SELECT
    run,
    definition,
    coalesce(conditions, MAP {}) AS conditions,
    contents,
    run IN (FROM mrm_runs) AS is_mrm,
    bool_or(list_contains(contents, 'matches')) OVER () AS study_has_psms,
    EXISTS (FROM transitions) AS study_has_transitions
FROM runs
JOIN labels USING (label)
LEFT JOIN loadings USING (run)
ORDER BY run
