-- Rows of `ion_ratios`. Where one of the two channels was not detected, the ratio is a bound: from
-- that channel's upper limit, or for the published methods $min_ratio (Yoon et al., 2010).
WITH pairs AS (
    SELECT
        a.run, a.channel, b.channel AS reference, a.sequence, a.peptidoform, a.charge, a.f,
        a.place,
        coalesce(
            a.intensity / b.intensity,
            CASE WHEN b.intensity > 0 THEN coalesce(a.upper_limit / b.intensity, $min_ratio) END,
            CASE WHEN a.intensity > 0 THEN coalesce(a.intensity / b.upper_limit, 1 / $min_ratio) END
        ) AS ratio,
        CASE WHEN a.intensity / b.intensity > 0 THEN a.ratio_log2_se[b.place] END AS log2_se,
        concat_ws(
            ',',
            nullif(a.ion_flag, ''),
            CASE
                WHEN ratio IS NULL AND (a.is_undetected OR b.is_undetected) THEN 'not_detected'
                WHEN a.is_undetected THEN 'upper_bound'
                WHEN b.is_undetected THEN 'lower_bound'
            END,
            CASE WHEN a.has_interference OR b.has_interference THEN 'interference' END
        ) AS flags
    FROM ion_channels AS a
    JOIN ion_channels AS b USING (run, peptidoform, charge)
    JOIN run_references AS r ON r.run = b.run AND r.channel = b.channel
    WHERE a.channel != b.channel
)
SELECT pairs.* EXCLUDE (place, flags), protein, nullif(flags, '') AS flag
FROM pairs
LEFT JOIN peptides USING (sequence)
ORDER BY protein, peptidoform, charge, run, place
