-- The one run that each run is aligned to, parents first. The leader of a set of runs is the one
-- with most identified ions. A run follows the leader of its fraction and FAIMS voltages; that one
-- the leader of its fraction; and that one the leader of the fraction before.
WITH described AS (
    SELECT run, place, voltages, coalesce(n_ions, 0) AS n_ions
    FROM run_places
    LEFT JOIN (SELECT run, count(*) AS n_ions FROM donors GROUP BY run) USING (run)
    LEFT JOIN (
        SELECT run, list(faims_cv ORDER BY faims_cv) AS voltages FROM landmark_voltages GROUP BY run
    ) USING (run)
),

led AS (
    SELECT
        run,
        place,
        first(run) OVER (PARTITION BY place, voltages ORDER BY n_ions DESC, run) AS voltage_leader,
        first(run) OVER (PARTITION BY place ORDER BY n_ions DESC, run) AS fraction_leader
    FROM described
)

SELECT
    led.run,
    CASE
        WHEN led.run <> led.voltage_leader THEN led.voltage_leader
        WHEN led.run <> led.fraction_leader THEN led.fraction_leader
        ELSE earlier.run
    END AS parent
FROM led
LEFT JOIN led AS earlier ON earlier.place = led.place - 1 AND earlier.run = earlier.fraction_leader
ORDER BY led.place, led.run <> led.fraction_leader, led.run <> led.voltage_leader, led.run
