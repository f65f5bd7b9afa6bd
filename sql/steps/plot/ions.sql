-- One row an ion and run that $peptide may mean, the strongest first. `evidence` says how the ion
-- was measured, and `ratios` has its ratios between channels.
-- Reads: ion_quantities, ion_ratios, runs, _run_labels, ms1_fits.
WITH ions AS (
    SELECT
        q.study, q.run, q.peptidoform, q.charge, q.sequence,
        any_value(q.protein) AS protein,
        min(q.rt_start_s) AS rt_start_s,
        max(q.rt_end_s) AS rt_end_s,
        bool_or(q.is_transferred) AS is_transferred,
        string_agg(DISTINCT q.flag, '; ' ORDER BY q.flag) AS flags,
        CASE
            WHEN bool_or(fits.run IS NOT NULL) THEN 'fit'
            WHEN bool_or(q.fragment IS NOT NULL AND q.rt_start_s IS NOT NULL) THEN 'transitions'
            WHEN bool_or(label_kind = 'isobaric' AND list_contains(contents, 'spectra')) THEN 'reporters'
            WHEN bool_or(q.rt_start_s IS NOT NULL) THEN 'window'
        END AS evidence,
        any_value(label_channels) AS label_channels,
        max(q.intensity) AS height
    FROM ion_quantities AS q
    JOIN runs USING (study, run)
    JOIN _run_labels USING (study, run)
    LEFT JOIN ms1_fits AS fits USING (study, run, peptidoform, charge)
    WHERE ($peptide = q.peptidoform OR upper($peptide) = q.sequence)
        AND coalesce(q.charge = $charge, $charge IS NULL)
        AND coalesce(q.run = $run, true)
    GROUP BY 1, 2, 3, 4, 5
)
SELECT
    i.* EXCLUDE (height),
    (
        SELECT list((channel, reference, ratio, log2_se) ORDER BY _channel_order(channel, label_channels))
        FROM ion_ratios AS r
        WHERE r.study = i.study AND r.run = i.run AND r.peptidoform = i.peptidoform
            AND r.charge IS NOT DISTINCT FROM i.charge AND ratio IS NOT NULL AND fragment IS NULL
    ) AS ratios
FROM ions AS i
ORDER BY peptidoform = $peptide DESC, height DESC NULLS LAST, study, run, peptidoform, charge
