-- A run's landmarks in each FAIMS voltage: the tallest of every minute, so that they cover the run.
SELECT run, faims_cv, found.mz, found.rt_s
FROM (
    SELECT run, faims_cv, unnest(landmarks(list(rt_s), list(mz), list(intensity))) AS found
    FROM strong_peaks
    GROUP BY run, faims_cv
)
QUALIFY row_number() OVER (
    PARTITION BY faims_cv, floor(found.rt_s / 60) ORDER BY found.height DESC, found.mz, found.rt_s
) <= 100
