-- Each run's label, its unused channels, and whether it has a table of reporters and spectra.
SELECT
    run,
    labels.definition,
    coalesce(unused.channels, []) AS empty_channels,
    list_contains(contents, 'reporters') AS has_table,
    list_contains(contents, 'spectra') AS has_spectra
FROM runs
JOIN labels USING (study, label)
LEFT JOIN (
    SELECT run, list(channel) AS channels FROM samples WHERE lower(condition) = 'empty' GROUP BY run
) AS unused USING (run)
WHERE run IN (SELECT unnest($runs))
ORDER BY run
