-- Rows of `assays`. Dividing by an internal standard dissolves the plexes.
SELECT
    run, channel, sample, assay,
    if(bool_or(is_standard) OVER (), NULL, plex) AS plex,
    CASE WHEN is_standard THEN 'standard' WHEN is_reference THEN 'reference' ELSE 'sample' END AS role,
    if(is_standard, NULL, log2_offset) AS log2_offset
FROM _run_assays
JOIN by_assay USING (assay)
ORDER BY assay, run
