-- The FAIMS voltages of a run's MS1 scans (NULL without FAIMS), and the m/z range of each.
SELECT faims_cv, min(mz[1]) AS low_mz, max(mz[-1]) AS high_mz
FROM spectra
WHERE ms_level = 1 AND rt_s IS NOT NULL
GROUP BY faims_cv
