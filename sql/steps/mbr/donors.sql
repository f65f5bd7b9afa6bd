-- For each identified ion of a partition, the elution peak that its PSM lies in or nearest to. With
-- none within 15 s, the PSM's time stands in for the apex.
-- Reads: traces.
WITH picked AS (
    SELECT
        * EXCLUDE (scans),
        list_sort([
            {'outside_s': greatest(peak.rt_start_s - rt_s, rt_s - peak.rt_end_s, 0), 'peak': peak}
            FOR peak IN candidate_peaks(scans, mz, share, $ppm, NULL)
            IF rt_s BETWEEN peak.rt_start_s - 15 AND peak.rt_end_s + 15
        ])[1].peak AS nearest
    FROM traces
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility,
    mz[2] AS ion_mz,
    coalesce(nearest.rt_s, rt_s) AS rt_s,
    nearest.rt_end_s - nearest.rt_start_s AS width_s,
    CASE WHEN nearest.n_scans >= 2 THEN nearest.error_ppm END AS error_ppm
FROM picked
