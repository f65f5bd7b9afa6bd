-- A run's landmarks at each FAIMS voltage: its 100 tallest elution peaks of every minute, so that
-- they cover the run. They are found among the strongest $peaks_per_scan peaks of each MS1 scan.
-- Reads: spectra.
WITH thinned_scans AS (
    SELECT
        run, faims_cv, rt_s,
        strongest_peaks(centroid(mz, intensity, is_centroid), $peaks_per_scan) AS kept
    FROM spectra
    WHERE ms_level = 1 AND rt_s IS NOT NULL
),

strong_peaks AS (
    SELECT run, faims_cv, rt_s, unnest(kept.mz) AS mz, unnest(kept.intensity) AS intensity
    FROM thinned_scans
),

elution_peaks AS (
    SELECT run, faims_cv, unnest(landmarks(list(rt_s), list(mz), list(intensity))) AS found
    FROM strong_peaks
    GROUP BY run, faims_cv
)

SELECT run, faims_cv, found.mz, found.rt_s
FROM elution_peaks
QUALIFY row_number() OVER (
    PARTITION BY faims_cv, floor(found.rt_s / 60) ORDER BY found.height DESC, found.mz, found.rt_s
) <= 100
