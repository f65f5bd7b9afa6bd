-- One row a run and reporter of an MSstats table or a Skyline report, as a design.
-- Each is a sample, unless there are fractions. As in MSstats, a biological replicate is a subject:
-- the same one in two conditions is paired, and within a condition its runs are technical
-- replicates.
-- Reads: report, reporter_names, run_names.
WITH runs AS (
    SELECT min(row) AS row, run, spelled AS channel, condition, replicate, fraction, mixture, mixture_replicate, attributes
    FROM report
    LEFT JOIN reporter_names ON reporter_names.given = reporter
    WHERE run IS NOT NULL
    GROUP BY ALL
),
counted AS (
    SELECT
        *,
        count(DISTINCT fraction) OVER () > 1
            OR (mixture_replicate IS NOT NULL AND count(DISTINCT run) OVER (PARTITION BY mixture, mixture_replicate) > 1)
            AS has_fractions
    FROM runs
)
SELECT
    row,
    CASE
        WHEN has_fractions AND mixture IS NOT NULL THEN concat_ws('_', mixture, mixture_replicate, channel)
        WHEN has_fractions THEN concat_ws('_', condition, replicate)
        ELSE concat_ws('_', run_names.spelled, channel)
    END AS sample,
    run,
    channel,
    condition,
    replicate,
    replicate AS subject,
    CASE WHEN has_fractions THEN coalesce(fraction, run_names.spelled) END AS fraction,
    mixture AS batch,
    attributes
FROM counted
JOIN run_names ON run_names.given = run
