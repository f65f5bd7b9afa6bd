-- The strongest $peaks_per_scan peaks of each MS1 scan of positive ions. Scans of the same m/z windows
-- have the same `series`.
-- Reads: scans.
WITH thinned_scans AS (
    SELECT
        run, faims_cv, rt_s,
        hash(scan_low_mz, scan_high_mz) AS series,
        strongest_peaks(centroid(mz, intensity, is_centroid), $peaks_per_scan) AS kept
    FROM scans
    WHERE rt_s IS NOT NULL AND polarity IS DISTINCT FROM -1
)

SELECT run, faims_cv, series, rt_s, unnest(kept.mz) AS mz, unnest(kept.intensity) AS intensity
FROM thinned_scans
