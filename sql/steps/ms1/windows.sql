-- Where to integrate each ion in each run: around the median of its centroid times in the runs
-- that identified it. Those must be of the same or a neighbouring fraction, at the same voltage.
-- Reads: centroids, fractions, scan_ranges.
WITH times AS (
    SELECT
        own.fraction, sequence, peptidoform, charge, faims_cv,
        median(coalesce(centroid_s, rt_s)) AS rt_s,
        quantile_disc(mobility, 0.5) AS mobility
    FROM centroids
    JOIN fractions AS donor USING (run)
    JOIN (SELECT DISTINCT fraction FROM fractions) AS own ON abs(own.fraction - donor.fraction) <= 1
    GROUP BY ALL
)

SELECT
    run, times.sequence, peptidoform, charge, times.faims_cv, times.rt_s,
    coalesce(identified.mobility, times.mobility) AS mobility,
    times.rt_s - $window_s AS rt_start_s,
    times.rt_s + $window_s AS rt_end_s,
    identified.rt_s IS NULL AS is_transferred
FROM times
JOIN fractions USING (fraction)
JOIN scan_ranges USING (run)
LEFT JOIN centroids AS identified USING (run, peptidoform, charge)
WHERE scan_ranges.faims_cv IS NOT DISTINCT FROM times.faims_cv AND ($transfer OR NOT is_transferred)
QUALIFY row_number() OVER (
    PARTITION BY run, peptidoform, charge
    ORDER BY times.faims_cv IS DISTINCT FROM identified.faims_cv, times.faims_cv
) = 1
