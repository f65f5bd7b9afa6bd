-- The strongest peaks of each MS1 scan of a run, to find landmarks among.
SELECT run, faims_cv, rt_s, unnest(kept.mz) AS mz, unnest(kept.intensity) AS intensity
FROM (
    SELECT run, faims_cv, rt_s, strongest_peaks(centroid(mz, intensity, is_centroid), $n) AS kept
    FROM spectra
    WHERE ms_level = 1 AND rt_s IS NOT NULL
)
