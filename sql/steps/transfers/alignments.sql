-- How far off a run's aligned times may be: against the leader of its fraction (`spread_s`), and
-- for that leader against the fraction before (`step_spread_s`).
WITH linked AS (
    SELECT own.run, own.place, spreads.spread_s, own.place = above.place AS is_within
    FROM run_places AS own
    JOIN spreads USING (run)
    JOIN alignment_tree USING (run)
    LEFT JOIN run_places AS above ON above.run = parent
)

SELECT
    run,
    place,
    if(is_within, spread_s, 0) AS spread_s,
    max(if(is_within, 0, linked.spread_s)) OVER (PARTITION BY place) AS step_spread_s
FROM linked
