-- One row a run and channel that has ions, in the terms of MSstats and MSstatsTMT.
-- Reads: ion_quantities, samples, _run_labels.
WITH described AS (
    SELECT
        run,
        channel,
        sample,
        batch,
        _is_reporter(channel, label_kind) AS is_isobaric,
        condition IS NULL AS lacks_condition,
        CASE lower(condition)
            WHEN 'norm' THEN 'Norm'
            WHEN 'empty' THEN 'Empty'
            ELSE coalesce(condition, sample)
        END AS condition,
        coalesce(subject, sample) AS subject,
        dense_rank() OVER (ORDER BY try_cast(fraction AS DOUBLE), fraction) AS fraction,
        -- The channels of a run are separate samples, unless one is the other's internal standard.
        count(*) OVER (PARTITION BY run) > 1 AS is_multiplexed,
        count(DISTINCT sample) OVER (PARTITION BY run) = 1
            AND list_sort(list(channel) OVER (PARTITION BY run)) = ['heavy', 'light'] AS has_standard,
        list_sort(list((channel, sample)) OVER (PARTITION BY run)) AS layout
    FROM (SELECT DISTINCT study, run, channel, sample FROM ion_quantities WHERE study = $study)
    LEFT JOIN samples USING (study, run, channel, sample)
    LEFT JOIN _run_labels USING (study, run)
),
contents AS (
    SELECT
        run,
        min(batch) AS batch,
        list_sort(list((channel, condition, if(condition IN ('Norm', 'Empty'), NULL, subject)))) AS subjects
    FROM described
    GROUP BY run
),
-- A mixture is the same subjects in the same channels. Its batch names it, unless that has several.
mixtures AS (
    SELECT
        run,
        coalesce(
            if(count(DISTINCT subjects) OVER (PARTITION BY batch) = 1, batch, NULL),
            min(run) OVER (PARTITION BY batch, subjects)
        ) AS mixture
    FROM contents
)
SELECT
    * EXCLUDE (layout, batch),
    -- The nth runs of each fraction of the same samples make one measurement of them.
    (layout, dense_rank() OVER (PARTITION BY layout, fraction ORDER BY run)) AS measurement
FROM described
JOIN mixtures USING (run)
