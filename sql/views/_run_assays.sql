-- Input to summaries: each run and channel with usable values, and the assay that it is part of.
--
-- Runs that hold the same samples in the same channels are fractions where `fraction` differs, and
-- repeats where it does not. The nth repeats of all fractions are summed into one assay a channel.
-- If some fractions were repeated more often than others, the repeats are averaged first instead,
-- as the later assays would lack a part of the sample.
CREATE VIEW _run_assays AS
WITH measured AS (
    SELECT study, run, channel, min(sample) AS sample
    FROM ion_quantities
    WHERE intensity > 0 AND is_usable
    GROUP BY ALL
),
designed AS (
    SELECT
        m.study, m.run, m.channel,
        coalesce(s.sample, m.sample) AS sample,
        s.replicate, s.fraction, s.batch, s.amount,
        lower(s.condition) IS NOT DISTINCT FROM 'norm' AS is_reference,
        coalesce(l.kind = 'isobaric', false) OR regexp_matches(m.channel, '^1\d\d') AS is_reporter,
        list_position(coalesce(l.channels, []) || ['light', 'medium', 'heavy'], m.channel) AS place
    FROM measured AS m
    -- The channels of an unlabelled run, such as MRM with standards, belong to its one sample.
    LEFT JOIN samples AS s
        ON s.study = m.study AND s.run = m.run AND s.channel IN (m.channel, 'none')
    LEFT JOIN runs AS r ON r.study = m.study AND r.run = m.run
    LEFT JOIN labels AS l ON l.study = m.study AND l.label = r.label
    WHERE lower(s.condition) IS DISTINCT FROM 'empty'
    QUALIFY row_number() OVER (
        PARTITION BY m.study, m.run, m.channel ORDER BY s.channel <> m.channel
    ) = 1
),
loaded AS (
    -- From the design, not from what was measured: a fraction may lack a channel.
    SELECT study, run, list((channel, sample) ORDER BY channel) AS loading
    FROM samples
    WHERE lower(condition) IS DISTINCT FROM 'empty'
    GROUP BY ALL
),
repeated AS (
    SELECT
        study, run, fraction,
        coalesce(loading, [(run, run)]) AS mixture,
        row_number() OVER (PARTITION BY study, mixture, fraction ORDER BY replicate, run) AS nth,
        count(*) OVER (PARTITION BY study, mixture, fraction) AS n_repeats
    FROM (
        SELECT study, run, min(fraction) AS fraction, min(replicate) AS replicate
        FROM designed
        GROUP BY ALL
    )
    LEFT JOIN loaded USING (study, run)
),
evened AS (
    SELECT *, if(min(n_repeats) OVER same = max(n_repeats) OVER same, nth, 1) AS turn
    FROM repeated
    WINDOW same AS (PARTITION BY study, mixture)
),
injected AS (
    SELECT
        study, run,
        min(run) OVER together AS first_run,
        count(*) OVER together AS n_runs
    FROM evened
    WINDOW together AS (PARTITION BY study, mixture, turn)
),
plexed AS (
    SELECT
        *,
        if(count(DISTINCT channel) OVER (PARTITION BY study, first_run) > 1, first_run, NULL) AS plex
    FROM designed
    JOIN injected USING (study, run)
)
SELECT
    study, run, channel, sample, fraction, first_run, n_runs, plex, batch, amount,
    is_reference AND plex IS NOT NULL AS is_reference,
    is_reporter AND plex IS NOT NULL AS is_isobaric,
    dense_rank() OVER (
        PARTITION BY study
        -- Of two reporters with one nominal mass, N is the lighter.
        ORDER BY
            plex NULLS FIRST, NOT is_reference, place, replace(channel, 'N', 'A'), sample, first_run
    ) - 1 AS assay,
    dense_rank() OVER (PARTITION BY study ORDER BY sample) - 1 AS sample_number
FROM plexed;
