-- One row a sought ion and channel, with its fitted intensity and its flags. With $min_f, ions whose
-- 18O exchange is no higher get no intensity.
-- Reads: sought_ions, fits, charge_check, isomers, run_labels, scan_ranges.
WITH limits AS (
    SELECT
        3 AS min_scans,
        0.6 AS min_goodness,
        0.5 AS min_clean_share,  -- of a channel's signal, the part that is free of interference
        0.5 AS max_cut_height,   -- a peak that the scans leave higher than this is truncated
        0.5 AS truncated_fwhms,  -- and so is one whose apex is nearer than this to an end of the run
        0.1 AS apexless_fwhms    -- nearer than this, the true apex may lie outside the run
),

run_spans AS (
    SELECT run, min(first_s) AS first_s, max(last_s) AS last_s FROM scan_ranges GROUP BY run
),

ions AS (
    SELECT
        sought_ions.*,
        fit,
        channels,
        list_position(channels, reference) AS reference_position,
        fit.rt_s IS NOT NULL AS is_found,
        isomers.is_counted,
        coalesce(charge_sd, 0) AS charge_sd,
        coalesce(fit.f <= $min_f::DOUBLE, false) AS is_low_f,
        least(fit.rt_s - first_s, last_s - fit.rt_s) / fit.fwhm_s AS fwhms_from_end
    FROM sought_ions
    JOIN run_labels USING (run)
    JOIN run_spans USING (run)
    LEFT JOIN fits USING (run, peptidoform, charge)
    LEFT JOIN isomers USING (run, peptidoform, charge)
    LEFT JOIN (SELECT DISTINCT run, charge_sd FROM charge_check) USING (run)
),

ion_channels AS (
    SELECT
        *,
        unnest(channels) AS channel,
        unnest(fit.channels) AS fitted,
        if(generate_subscripts(channels, 1) = reference_position, 0, charge_sd ^ 2) AS run_variance
    FROM ions
)

SELECT
    run, channel, sequence, peptidoform, charge,
    CASE WHEN NOT is_low_f THEN fitted.intensity END AS intensity,
    CASE WHEN fitted.log2_se IS NOT NULL
        THEN greatest(sqrt(fitted.log2_se ^ 2 + run_variance), conflict_se)
    END AS log2_se,
    fit.rt_s, fit.rt_start_s, fit.rt_end_s, fit.f,
    transfer_q_value IS NOT NULL AS is_transferred,
    transfer_q_value,
    is_found AND fitted.intensity IS NULL AND NOT fitted.is_unscanned AS is_undetected,
    fitted.upper_limit,
    $min_ratio::DOUBLE AS min_ratio,
    greatest(sqrt(fitted.ratio_log2_se[reference_position] ^ 2 + run_variance), conflict_se)
        AS ratio_log2_se,
    [
        label_flag,
        CASE WHEN label_flag IS DISTINCT FROM 'unlabelled' AND NOT is_found THEN 'not_found' END,
        CASE WHEN is_found AND fit.n_scans < min_scans THEN 'few_scans' END,
        CASE WHEN fit.goodness < min_goodness THEN 'poor_fit' END,
        CASE WHEN fwhms_from_end < truncated_fwhms OR fit.cut_height > max_cut_height
            THEN 'truncated'
        END,
        CASE WHEN is_low_f THEN 'low_f' END,
        CASE WHEN is_counted IS NOT NULL THEN 'isomer' END
    ] AS ion_flags,
    [
        CASE WHEN fitted.clean < min_clean_share THEN 'interference' END,
        CASE WHEN fitted.is_unscanned THEN 'not_scanned' END,
        CASE WHEN fitted.has_failed THEN 'failed_fit' END,
        CASE WHEN conflict_se IS NOT NULL THEN 'charge_conflict' END
    ] AS channel_flags,
    coalesce(label_flag, 'partly_labelled') = 'partly_labelled' AND NOT is_low_f
        AND is_counted IS NOT FALSE
        -- A ratio survives the end of a run, but an area that lacks its apex does not.
        AND (len(channels) = 1 AND (fwhms_from_end < apexless_fwhms OR fit.cut_height = 1)) IS NOT TRUE
        AS is_usable
FROM ion_channels
LEFT JOIN charge_check USING (run, peptidoform, charge, channel)
CROSS JOIN limits
