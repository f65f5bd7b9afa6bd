-- A run's landmarks at each FAIMS voltage: its 100 tallest elution peaks of every minute, so that
-- they cover the run.
-- Reads: strong_peaks.
WITH elution_peaks AS (
    SELECT run, faims_cv, unnest(landmarks(list(rt_s), list(mz), list(intensity))) AS found
    FROM strong_peaks
    GROUP BY run, faims_cv, series
)

SELECT run, faims_cv, found.mz, found.rt_s
FROM elution_peaks
QUALIFY row_number() OVER (
    PARTITION BY faims_cv, floor(found.rt_s / 60) ORDER BY found.height DESC, found.mz, found.rt_s
) <= 100
