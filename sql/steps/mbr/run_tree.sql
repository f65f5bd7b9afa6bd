-- One row a run, parents first: the run that it is aligned to, its mass error, its peak width,
-- and its ion mobilities over the study's.
--
-- The leader of a set of runs is the one with most identified ions. A run is aligned to the leader of
-- its fraction and FAIMS voltages, that one to the leader of its fraction, and that one to the
-- leader of the fraction before.
-- Reads: fractions, donors, scan_ranges.
WITH described AS (
    SELECT run, fraction, voltages, coalesce(n_ions, 0) AS n_ions
    FROM fractions
    LEFT JOIN (SELECT run, count(*) AS n_ions FROM donors GROUP BY run) USING (run)
    LEFT JOIN (
        SELECT run, list(faims_cv ORDER BY faims_cv) AS voltages FROM scan_ranges GROUP BY run
    ) USING (run)
),

led AS (
    SELECT
        run,
        fraction,
        first(run) OVER (PARTITION BY fraction, voltages ORDER BY n_ions DESC, run) AS voltage_leader,
        first(run) OVER (PARTITION BY fraction ORDER BY n_ions DESC, run) AS fraction_leader
    FROM described
),

-- The envelope fit estimates the mass error again and more finely, but that cannot serve here: it
-- needs the matched ions, without which a run that has no PSMs has nothing to be calibrated on.
peak_properties AS (
    SELECT
        run,
        grouping(run) = 1 AS is_study,
        median(error_ppm) AS offset_ppm,
        _sd_from_mad(mad(error_ppm)) AS sd_ppm,
        median(width_s) AS width_s
    FROM donors
    WHERE error_ppm IS NOT NULL
    GROUP BY GROUPING SETS ((run), ())
    HAVING count(*) >= 5 OR is_study
),

-- An instrument's mobility scale drifts with air pressure, so it differs between runs.
mobility_scales AS (
    SELECT run, median(mobility / usual) AS scale
    FROM (
        SELECT run, mobility, median(mobility) OVER ion AS usual
        FROM donors
        WHERE mobility IS NOT NULL
        WINDOW ion AS (PARTITION BY peptidoform, charge)
        QUALIFY count(*) OVER ion > 1
    )
    GROUP BY run
    HAVING count(*) >= 5
),

defaults AS (
    SELECT 3 AS between_runs_sd_ppm, 5 AS unknown_sd_ppm, 0.5 AS min_sd_ppm, 30 AS unknown_width_s
)

SELECT
    led.run,
    led.fraction,
    CASE
        WHEN led.run <> led.voltage_leader THEN led.voltage_leader
        WHEN led.run <> led.fraction_leader THEN led.fraction_leader
        ELSE earlier.run
    END AS parent,
    -- A run with fewer than five donors takes the study's values, and allows for an offset of its own.
    coalesce(own.offset_ppm, study.offset_ppm, 0) AS offset_ppm,
    greatest(
        coalesce(own.sd_ppm, sqrt(study.sd_ppm ^ 2 + between_runs_sd_ppm ^ 2), unknown_sd_ppm),
        min_sd_ppm
    ) AS sd_ppm,
    coalesce(own.width_s, study.width_s, unknown_width_s) AS width_s,
    coalesce(mobility_scales.scale, 1) AS mobility_scale
FROM led
CROSS JOIN defaults
JOIN peak_properties AS study ON study.is_study
LEFT JOIN peak_properties AS own ON own.run = led.run
LEFT JOIN mobility_scales ON mobility_scales.run = led.run
LEFT JOIN led AS earlier
    ON earlier.fraction = led.fraction - 1 AND earlier.run = earlier.fraction_leader
ORDER BY led.fraction, led.run <> led.fraction_leader, led.run <> led.voltage_leader, led.run
