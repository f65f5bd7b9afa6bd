-- Each run's total ion current in $bins steps of time: from its MS1 scans, else its transitions.
WITH points AS MATERIALIZED (
    SELECT run, rt_s, list_sum(intensity) AS total, '' AS trace FROM spectra WHERE ms_level = 1
    UNION ALL
    SELECT run, unnest(rt_s), unnest(intensity), native_id
    FROM chromatograms
    WHERE product_mz IS NOT NULL AND run NOT IN (SELECT run FROM spectra WHERE ms_level = 1)
),
spans AS (
    SELECT run, min(rt_s) AS start_s, max(rt_s) AS end_s FROM points GROUP BY run
),
binned AS (
    SELECT
        run, start_s, end_s,
        round(($bins - 1) * (rt_s - start_s) / (end_s - start_s))::INTEGER AS bin,
        max(coalesce(total, 0)) AS height
    FROM points
    JOIN spans USING (run)
    WHERE end_s > start_s AND rt_s IS NOT NULL
    GROUP BY ALL
)
SELECT run, start_s, end_s, list([bin / ($bins - 1), height] ORDER BY bin) AS points
FROM binned
GROUP BY ALL
