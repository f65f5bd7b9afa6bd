-- Where to integrate each ion in each run: around the median of its centroid times in the runs
-- that identified it. Those must be of the same or a neighbouring fraction.
WITH times AS (
    SELECT
        own.place, sequence, peptidoform, charge,
        median(coalesce(centroid_s, rt_s)) AS rt_s
    FROM centroids
    JOIN run_places AS donor USING (run)
    JOIN (SELECT DISTINCT place FROM run_places) AS own ON abs(own.place - donor.place) <= 1
    GROUP BY ALL
)

SELECT
    run, times.sequence, peptidoform, charge, faims_cv, times.rt_s,
    times.rt_s - $window_s AS rt_start_s,
    times.rt_s + $window_s AS rt_end_s,
    own.rt_s IS NULL AS is_transferred
FROM times
JOIN run_places USING (place)
LEFT JOIN (SELECT run, peptidoform, charge, rt_s FROM identified) AS own USING (run, peptidoform, charge)
JOIN ion_voltages USING (peptidoform, charge)
WHERE ($transfer OR NOT is_transferred)
    AND EXISTS (
        FROM run_voltages AS v
        WHERE v.run = run_places.run AND v.faims_cv IS NOT DISTINCT FROM ion_voltages.faims_cv
    )
