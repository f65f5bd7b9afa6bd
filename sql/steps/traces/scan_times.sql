-- The times of a run's MS1 scans, for each FAIMS voltage. Without FAIMS, the voltage is NULL.
SELECT faims_cv, list_sort(list(rt_s)) AS rt_s
FROM spectra
WHERE ms_level = 1 AND rt_s IS NOT NULL
GROUP BY faims_cv
ORDER BY faims_cv
