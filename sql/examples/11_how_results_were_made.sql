-- How were the current results made, and are they up to date? What a methods section needs.
SELECT study, step, method, version, created_at, is_stale, parameters
FROM analyses
WHERE is_latest
ORDER BY
    study NULLS LAST,
    list_position(['identify', 'quantify', 'summarize', 'compare', 'meta'], step),
    step;
