-- About $most of a run's `ions`, with their multiplets in the label $scheme. They are taken in runs of
-- $together, evenly along the time, so that a small sample needs few of the scans.
WITH numbered AS (
    SELECT
        *,
        row_number() OVER (ORDER BY identified_rt_s, peptidoform, charge, faims_cv) AS ion,
        count(*) OVER () AS ions
    FROM ions
),
chosen AS MATERIALIZED (
    SELECT * EXCLUDE (ions), multiplet(labelled_peptidoform, charge, $scheme) AS m
    FROM numbered
    WHERE ions <= $most OR abs((ion / ions * $most / $together) % 1 - 0.5) < $most / ions / 2
)
SELECT
    * REPLACE (struct_update(m, f := known_f) AS m),
    m.mz,
    identified_rt_s - $window_s::DOUBLE AS rt_start_s,
    identified_rt_s + $window_s::DOUBLE AS rt_end_s
FROM chosen
WHERE m IS NOT NULL
