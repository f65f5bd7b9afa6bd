-- The envelope fit of one multiplet of a run without a sequence, by averagine patterns: one row a
-- channel, with its ratio over the lightest. Give that channel's monoisotopic m/z, the charge, a time
-- within the elution peak, and the other channels' distances from it in Da, such as [4.025, 8.044].
-- `settings` is as for `envelope_fit`. In a FAIMS run, give the `voltage`. `mobility` keeps to the ion
-- mobility peak near it. In a run that switches polarity the positive scans are taken, unless
-- `polarity` is -1.
CREATE MACRO fit_multiplet(
    run, light_mz, charge, rt_s, shifts_da, window_s := 60, settings := NULL, voltage := NULL,
    mobility := NULL, polarity := NULL
) AS TABLE
WITH centroided AS (
    SELECT scans.study, scans.spectrum_index, scans.rt_s AS time_s, _scan(scans) AS one_scan
    FROM spectra AS scans
    WHERE scans.run = run AND scans.ms_level = 1 AND scans.faims_cv IS NOT DISTINCT FROM voltage
        AND scans.rt_s BETWEEN rt_s - window_s AND rt_s + window_s
    QUALIFY scans.polarity IS DISTINCT FROM
        -coalesce(polarity::INTEGER, max(coalesce(scans.polarity, 1)) OVER (PARTITION BY scans.study))
),
gathered AS MATERIALIZED (
    SELECT
        study,
        list(one_scan ORDER BY time_s, spectrum_index) AS nearby,
        averagine_multiplet(light_mz, charge, shifts_da) AS m
    FROM centroided
    GROUP BY study
),
solved AS MATERIALIZED (
    SELECT study, envelope_fit(
        _ion_trace(nearby, {
            'rt_start_s': (rt_s - window_s)::DOUBLE, 'rt_end_s': (rt_s + window_s)::DOUBLE,
            'mz': m.mz, 'mobility': mobility::DOUBLE
        }, settings),
        m, rt_s, settings
    ) AS fit
    FROM gathered
),
by_channel AS (
    SELECT *, unnest(fit.channels) AS c, generate_subscripts(fit.channels, 1) AS channel_index FROM solved
)
SELECT
    c.channel,
    c.intensity,
    c.intensity / fit.channels[1].intensity AS ratio,
    CASE WHEN ratio IS NOT NULL THEN c.ratio_log2_se[1] END AS log2_se,
    c.upper_limit,
    c.shift_s,
    fit.rt_start_s,
    fit.rt_end_s,
    fit.goodness,
    study
FROM by_channel
ORDER BY study, channel_index;
