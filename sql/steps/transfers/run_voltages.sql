-- The FAIMS voltages of a run's MS1 scans: one NULL without FAIMS, and no row without such scans.
SELECT DISTINCT run, faims_cv FROM spectra WHERE ms_level = 1 AND rt_s IS NOT NULL
