-- One row a sought ion and channel, with the flags of the ion and those of the channel.
WITH spans AS (
    SELECT run, min(rt_s) AS first_s, max(rt_s) AS last_s FROM spectra WHERE ms_level = 1 GROUP BY run
),
ions AS (
    SELECT
        sought.*,
        fit,
        channels,
        coalesce(fit.f <= $least_f::DOUBLE, false) AS is_low_f,
        least(fit.rt_s - first_s, last_s - fit.rt_s) / fit.fwhm_s AS widths_from_end,
        concat_ws(
            ',',
            label_flag,
            CASE WHEN label_flag IS DISTINCT FROM 'unlabelled' AND fit.rt_s IS NULL THEN 'not_found' END,
            CASE WHEN fit.rt_s IS NOT NULL AND fit.n_scans < 3 THEN 'few_scans' END,
            CASE WHEN fit.goodness < 0.6 THEN 'poor_fit' END,
            CASE WHEN widths_from_end < 0.5 THEN 'truncated' END,
            CASE WHEN is_low_f THEN 'low_f' END
        ) AS ion_flag
    FROM sought_ions AS sought
    JOIN run_labels USING (run)
    JOIN spans USING (run)
    LEFT JOIN fitted USING (run, peptidoform, charge)
),
spread AS (
    SELECT *, unnest(channels) AS channel, generate_subscripts(channels, 1) AS place FROM ions
)
SELECT
    run, sequence, peptidoform, charge, channel, place,
    CASE WHEN NOT is_low_f THEN fit.channels[place].intensity END AS intensity,
    fit.channels[place].log2_se AS log2_se,
    fit.channels[place].upper_limit AS upper_limit,
    fit.channels[place].ratio_log2_se AS ratio_log2_se,
    fit.rt_s, fit.rt_start_s, fit.rt_end_s, fit.f,
    is_transferred, transfer_q_value, ion_flag,
    fit.rt_s IS NOT NULL AND fit.channels[place].intensity IS NULL AS is_undetected,
    coalesce(fit.channels[place].clean < 0.5, false) AS has_interference,
    coalesce(label_flag, 'partly_labelled') = 'partly_labelled' AND NOT is_low_f
        -- A ratio survives the end of a run, but an area that lacks its apex does not.
        AND NOT coalesce(len(channels) = 1 AND widths_from_end < 0.1, false) AS is_usable
FROM spread
