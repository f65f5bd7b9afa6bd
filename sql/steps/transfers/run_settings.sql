-- Each run's mass offset, the scatter around it and its typical peak width, from its identified
-- ions. A run with fewer than five takes the study's, and allows for an offset of its own.
WITH measured AS (
    SELECT
        run,
        grouping(run) = 1 AS is_study,
        median(error_ppm) AS offset_ppm,
        1.4826 * mad(error_ppm) AS spread_ppm,
        median(width_s) AS width_s
    FROM donors
    WHERE error_ppm IS NOT NULL
    GROUP BY GROUPING SETS ((run), ())
    HAVING count(*) >= 5 OR is_study
)

SELECT
    run_places.run,
    coalesce(own.offset_ppm, study.offset_ppm, 0) AS offset_ppm,
    greatest(coalesce(own.spread_ppm, sqrt(study.spread_ppm ^ 2 + 3 ^ 2), 5), 0.5) AS spread_ppm,
    coalesce(own.width_s, study.width_s, 30) AS width_s
FROM run_places
LEFT JOIN measured AS own USING (run)
JOIN measured AS study ON study.is_study
