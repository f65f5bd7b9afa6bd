-- The observed and fitted MS1 peaks of one ion, named as in `ion_quantities`: one row for each scan,
-- channel and isotope (0 is the monoisotopic one). `fitted` is the channel's part. Isotopes that the
-- instrument does not resolve have the same `peak`, and share `observed` (NULL if unseen) and
-- `fitted_total`. `is_foreign` marks a peak that the fit treated as interference. After a published
-- method, the envelope's shapes are scaled to that method's ratios.
CREATE MACRO ion_peaks(of_run, of_peptidoform, of_charge) AS TABLE
WITH ion AS (
    SELECT
        fits.study, method, identified_rt_s, faims_cv, mobility, window_s,
        multiplet(fits.labelled_peptidoform, fits.charge, coalesce(labels.definition, c.label)) AS m,
        to_json(c)::VARCHAR AS settings
    FROM ms1_fits AS fits
    JOIN ms1_calibrations AS c ON c.study = fits.study AND c.run = fits.run
    LEFT JOIN labels ON labels.study = c.study AND labels.label = c.label
    WHERE fits.run = of_run AND fits.peptidoform = of_peptidoform AND fits.charge = of_charge
),
gathered AS (
    SELECT scans.study, list(_scan(scans) ORDER BY scans.rt_s, spectrum_index) AS nearby
    FROM spectra AS scans
    JOIN ion ON ion.study = scans.study AND ion.faims_cv IS NOT DISTINCT FROM scans.faims_cv
    WHERE scans.run = of_run AND scans.ms_level = 1 AND scans.polarity IS DISTINCT FROM -1
        AND scans.rt_s >= identified_rt_s - window_s AND scans.rt_s <= identified_rt_s + window_s
    GROUP BY scans.study
),
traced AS (
    SELECT study, _ion_trace(nearby, {
        'rt_start_s': identified_rt_s - window_s, 'rt_end_s': identified_rt_s + window_s,
        'mz': m.mz, 'mobility': mobility
    }, settings) AS scans
    FROM gathered JOIN ion USING (study)
),
modelled AS (
    SELECT
        study, method,
        unnest(envelope_peaks(scans, m, identified_rt_s, settings), recursive := true)
    FROM ion JOIN traced USING (study)
),
-- The factor that gives each channel the share of the signal that the method reported.
scales AS (
    SELECT
        study,
        channel,
        CASE WHEN method = 'envelope' THEN 1 ELSE
            coalesce(reported / sum(reported) OVER ion_of, 0) * sum(part) OVER ion_of / part
        END AS scale
    FROM (SELECT study, method, channel, sum(fitted) AS part FROM modelled GROUP BY ALL)
    LEFT JOIN (
        SELECT q.study, q.channel, q.intensity AS reported
        FROM ion_quantities AS q
        WHERE q.run = of_run AND q.peptidoform = of_peptidoform AND q.charge = of_charge
    ) USING (study, channel)
    WINDOW ion_of AS (PARTITION BY study)
)
SELECT
    spectrum_index, rt_s, channel, isotope, peak, mz, observed_mz, observed,
    modelled.fitted * scale AS fitted,
    fitted_total + sum(modelled.fitted * (scale - 1))
        OVER (PARTITION BY study, spectrum_index, peak) AS fitted_total,
    is_foreign,
    study
FROM modelled
JOIN scales USING (study, channel)
ORDER BY study, rt_s, spectrum_index, peak, channel;
