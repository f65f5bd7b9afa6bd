-- The candidate peaks of a partition's searches. The score is, roughly, the log of how much more
-- often the ion itself gives such a peak than chance does: Student's t with 4 degrees of freedom
-- for the errors in time and mass, then the likeness to the ion, then the amount of evidence.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, decoy, has_wrong_time,
    width_s,
    mz[2] AS ion_mz,
    peak.rt_s,
    peak.height,
    - 2.5 * ln(1 + ((peak.rt_s - centre_s) / spread_s) ^ 2 / 4)
        - 2.5 * ln(1 + (peak.error_ppm / spread_ppm) ^ 2 / 4)
        - 2 * ln(1.01 - peak.cosine)
        + 1.5 * ln(least(peak.n_scans, 8) + 0.25) AS score
FROM (
    SELECT * EXCLUDE (scans), unnest(candidate_peaks(scans, mz, share, $ppm, width_s)) AS peak
    FROM traces
)
WHERE abs(peak.rt_s - centre_s) <= 8 * spread_s AND peak.n_scans >= 1
