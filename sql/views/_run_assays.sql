-- Input to summaries: each run and channel with usable values, and the assay that it is part of.
--
-- Runs that hold the same samples in the same channels are fractions where `fraction` differs, and
-- repeats where it does not. The nth repeats of all fractions are summed into one assay a channel.
-- If some fractions were repeated more often than others, the repeats are averaged first instead,
-- as the later assays would lack a part of the sample.
--
-- Deuterated TMTpro reagents elute a little apart from the others. Where both kinds have a reference
-- channel, the deuterated ones are a plex of their own.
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
        _is_reporter(m.channel, l.label_kind) AS is_reporter,
        _channel_order(m.channel, l.label_channels) AS channel_order
    FROM measured AS m
    -- The channels of an unlabelled run, such as MRM with standards, belong to its one sample.
    LEFT JOIN samples AS s
        ON s.study = m.study AND s.run = m.run AND s.channel IN (m.channel, 'none')
    LEFT JOIN _run_labels AS l ON l.study = m.study AND l.run = m.run
    WHERE lower(s.condition) IS DISTINCT FROM 'empty'
    QUALIFY row_number() OVER (
        PARTITION BY m.study, m.run, m.channel ORDER BY s.channel <> m.channel
    ) = 1
),
run_layouts AS (
    -- The samples in each run come from the design, since a fraction may lack values in a channel.
    SELECT study, run, list((channel, sample) ORDER BY channel) AS layout
    FROM samples
    WHERE lower(condition) IS DISTINCT FROM 'empty'
    GROUP BY ALL
),
repeats AS (
    SELECT
        study, run, fraction,
        coalesce(layout, [(run, run)]) AS mixture,
        row_number() OVER (PARTITION BY study, mixture, fraction ORDER BY replicate, run) AS nth,
        count(*) OVER (PARTITION BY study, mixture, fraction) AS n_repeats
    FROM (
        SELECT study, run, min(fraction) AS fraction, min(replicate) AS replicate
        FROM designed
        GROUP BY ALL
    )
    LEFT JOIN run_layouts USING (study, run)
),
replicates AS (
    SELECT *, if(min(n_repeats) OVER same = max(n_repeats) OVER same, nth, 1) AS nth_assay
    FROM repeats
    WINDOW same AS (PARTITION BY study, mixture)
),
assay_runs AS (
    SELECT
        study, run,
        min(run) OVER together AS first_run,
        count(*) OVER together AS n_runs
    FROM replicates
    WINDOW together AS (PARTITION BY study, mixture, nth_assay)
),
with_plexes AS (
    SELECT
        *,
        _is_deuterated(channel)
            AND bool_or(is_reference AND _is_deuterated(channel)) OVER together
            AND bool_or(is_reference AND NOT _is_deuterated(channel)) OVER together AS is_apart,
        CASE WHEN count(DISTINCT channel) OVER together > 1
            THEN first_run || if(is_apart, ' deuterated', '')
        END AS plex
    FROM designed
    JOIN assay_runs USING (study, run)
    WINDOW together AS (PARTITION BY study, first_run)
)
SELECT
    study, run, channel, sample, fraction, first_run, n_runs, plex, batch, amount,
    is_reference AND plex IS NOT NULL AS is_reference,
    is_reporter AND plex IS NOT NULL AS is_isobaric,
    dense_rank() OVER (
        PARTITION BY study
        ORDER BY plex NULLS FIRST, NOT is_reference, channel_order, sample, first_run
    ) - 1 AS assay,
    dense_rank() OVER (PARTITION BY study ORDER BY sample) - 1 AS sample_number,
    -- Runs are numbered only in a study that has fractions, or sums runs.
    if(
        max(n_runs) OVER (PARTITION BY study) > 1 OR count(DISTINCT fraction) OVER (PARTITION BY study) > 1,
        row_number() OVER (PARTITION BY study ORDER BY run, channel), 0
    )::INTEGER AS run_number,
    if(fraction IS NULL, 0, dense_rank() OVER (PARTITION BY study ORDER BY fraction))::INTEGER AS fraction_number
FROM with_plexes;
