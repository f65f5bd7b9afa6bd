-- For each run with spectra: its matches; those unlinked that have only a time; the other unlinked
-- ones; and how many of these name a spectrum that has another precursor.
WITH outcomes AS (
    SELECT
        run,
        links.id IS NULL AS is_unlinked,
        coalesce(native_id, title) IS NULL AND coalesce(scan, position) IS NULL
            AND reported.rt_s IS NOT NULL AS has_only_time,
        reported.id IN (SELECT id FROM leads WHERE is_stated) AS names_spectrum
    FROM reported
    LEFT JOIN links ON links.id = reported.id
    WHERE run IN (SELECT DISTINCT run FROM spectra)
)
SELECT
    run,
    count(*),
    count_if(is_unlinked AND has_only_time),
    count_if(is_unlinked AND NOT has_only_time),
    count_if(is_unlinked AND names_spectrum)
FROM outcomes
GROUP BY run
ORDER BY run
