-- One row an assay and run that has its chromatogram.
WITH measured AS (
    SELECT
        matched.run,
        assays.*,
        c.rt_s,
        c.rt_start_s,
        c.rt_end_s,
        -- One interval for a peptide over the study, so that no ratio depends on the unit.
        c.area / CASE
            WHEN $in_points THEN median(matched.interval_s) OVER (PARTITION BY assays.peptidoform)
            ELSE 1
        END AS intensity,
        coalesce(c.area > 0, false) AS has_peak,
        c.area < c.background AS is_weak,
        c.rt_start_s <= matched.first_s OR c.rt_end_s >= matched.last_s AS is_truncated,
        coalesce(chosen_peaks.widths_off > 3, false) AS is_off_time
    FROM matched
    JOIN assays USING (assay)
    LEFT JOIN chosen_peaks USING (run, peptidoform)
    LEFT JOIN candidates AS c USING (run, assay, peak)
)

SELECT
    run,
    if($is_labelled, channel, 'none') AS channel,
    -- Without a protein, a peptide stands for itself.
    coalesce(measured.protein, peptides.protein, sequence) AS protein,
    measured.is_shared OR coalesce(peptides.is_shared, false) AS is_shared,
    sequence,
    peptidoform,
    charge,
    fragment,
    CASE WHEN has_peak THEN intensity END AS intensity,
    rt_s,
    rt_start_s,
    rt_end_s,
    NOT is_off_time AS is_usable,
    nullif(concat_ws(
        ',',
        CASE WHEN NOT has_peak THEN 'not_found' WHEN is_weak THEN 'low_signal' END,
        CASE WHEN has_peak AND is_truncated THEN 'truncated' END,
        CASE WHEN is_off_time THEN 'off_time' END
    ), '') AS flag
FROM measured
LEFT JOIN peptides USING (sequence)
