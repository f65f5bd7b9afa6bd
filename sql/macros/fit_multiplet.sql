-- The envelope fit of one multiplet of a run without a sequence, by averagine patterns: one row a
-- channel, with its ratio over the lightest. Give that channel's monoisotopic m/z, the charge, a time
-- within the elution peak, and the other channels' distances from it in Da, such as [4.025, 8.044].
-- `settings` is as for `envelope_fit`. In a FAIMS run, give the `voltage`.
CREATE MACRO fit_multiplet(
    run, light_mz, charge, rt_s, shifts_da, window_s := 60, settings := NULL, voltage := NULL
) AS TABLE
WITH near AS (
    SELECT
        scans.study, scans.spectrum_index, scans.rt_s AS time_s,
        centroid(scans.mz, scans.intensity, scans.is_centroid) AS centroids
    FROM spectra AS scans
    WHERE scans.run = run AND scans.ms_level = 1 AND scans.faims_cv IS NOT DISTINCT FROM voltage
        AND scans.rt_s BETWEEN rt_s - window_s AND rt_s + window_s
),
traced AS (
    SELECT
        study,
        averagine_multiplet(light_mz, charge, shifts_da) AS m,
        list({
            'spectrum_index': spectrum_index, 'rt_s': time_s,
            'mz': centroids.mz, 'intensity': centroids.intensity
        }) AS scans
    FROM near
    GROUP BY study
),
solved AS MATERIALIZED (
    SELECT study, envelope_fit(
        crop_scans(scans, [{'rt_start_s': -1e18, 'rt_end_s': 1e18, 'mz': m.mz}], 100)[1],
        m, rt_s, settings
    ) AS fit
    FROM traced
),
spread AS (
    SELECT *, unnest(fit.channels) AS c, generate_subscripts(fit.channels, 1) AS place FROM solved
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
FROM spread
ORDER BY study, place;
