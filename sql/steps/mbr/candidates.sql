-- The candidate peaks of a partition's searches. The score is, roughly, the log of how much more
-- often the ion itself gives such a peak than chance does.
-- Reads: traces.
WITH weights AS (
    SELECT
        4 AS df,  -- errors in time and in mass follow Student's t with these degrees of freedom
        2 AS pattern_weight,
        0.01 AS min_pattern_misfit,  -- a cosine nearer to 1 than this is no better
        1.5 AS scans_weight,
        8 AS max_scans,
        0.25 AS scans_offset
),

picked AS (
    SELECT * EXCLUDE (scans), unnest(candidate_peaks(scans, mz, share, $ppm, width_s)) AS peak
    FROM traces
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility, decoy,
    has_wrong_time, width_s,
    mz[2] AS ion_mz,
    peak.rt_s,
    peak.height,
    - (df + 1) / 2 * ln(1 + ((peak.rt_s - centre_s) / sd_s) ^ 2 / df)
        - (df + 1) / 2 * ln(1 + (peak.error_ppm / sd_ppm) ^ 2 / df)
        - pattern_weight * ln(1 + min_pattern_misfit - peak.cosine)
        + scans_weight * ln(least(peak.n_scans, max_scans) + scans_offset) AS score
FROM picked, weights
WHERE abs(peak.rt_s - centre_s) <= max_error_s AND peak.n_scans >= 1
