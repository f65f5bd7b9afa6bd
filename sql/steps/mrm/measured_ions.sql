-- One row an assay and run that has its chromatogram, with its area in the peptide's chosen peak.
-- Reads: candidates, chosen_peaks, run_assays, peptides.
WITH sampling AS (
    SELECT DISTINCT run, assay, first_s, last_s, interval_s FROM candidates
),

areas AS (
    SELECT
        run_assays.*,
        c.rt_s,
        c.rt_start_s,
        c.rt_end_s,
        -- A peptide has one interval over the study, so that no ratio depends on the unit.
        c.area / CASE
            WHEN $in_points THEN median(sampling.interval_s) OVER (PARTITION BY run_assays.peptidoform)
            ELSE 1
        END AS intensity,
        coalesce(c.area > 0, false) AS has_peak,
        c.area < c.background AS is_weak,
        c.rt_start_s <= sampling.first_s OR c.rt_end_s >= sampling.last_s AS is_truncated,
        coalesce(chosen_peaks.widths_off > 3, false) AS is_off_time
    FROM sampling
    JOIN run_assays USING (run, assay)
    LEFT JOIN chosen_peaks USING (run, peptidoform)
    LEFT JOIN candidates AS c USING (run, assay, peak)
)

SELECT
    run,
    if(is_labelled, channel, 'none') AS channel,
    -- Without a protein, a peptide stands for itself.
    coalesce(areas.protein, peptides.protein, sequence) AS protein,
    areas.is_shared OR coalesce(peptides.is_shared, false) AS is_shared,
    sequence, peptidoform, charge, fragment, intensity, rt_s, rt_start_s, rt_end_s,
    NOT is_off_time AS is_usable,
    [
        CASE WHEN NOT has_peak THEN 'not_found' WHEN is_weak THEN 'low_signal' END,
        CASE WHEN has_peak AND is_truncated THEN 'truncated' END,
        CASE WHEN is_off_time THEN 'off_time' END
    ] AS channel_flags
FROM areas
LEFT JOIN peptides USING (sequence)
