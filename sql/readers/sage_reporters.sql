-- One row a channel of a spectrum to which Sage has matched a target.
-- Reads: report, results.
SELECT
    run, channel, intensity, results.peptide, results.charge,
    results.proteins AS protein,
    coalesce(nullif(regexp_extract(spectrum, '^controller.* scan=(\d+)$', 1), ''), spectrum) AS psm,
    coalesce(
        above(results.q_value, 0.01, 'a PSM q-value'),
        above(results.peptide_q_value, 0.01, 'a peptide q-value')
    ) AS left_out
FROM report
JOIN results USING (run, spectrum)
WHERE coalesce(results.rank, 1) = 1 AND coalesce(results.label = -1, results.is_decoy) IS NOT true
ORDER BY report.row, try_cast(channel[2:] AS INTEGER)
