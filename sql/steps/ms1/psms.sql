-- The accepted PSMs of $runs. One can be traced in MS1 scans if it has a time, a charge and a mass.
-- Reads: accepted_psms.
SELECT
    run, sequence, peptidoform, charge, spectrum_index, rt_s, mobility, q_value, is_protein_c_term,
    coalesce(rt_s IS NOT NULL AND charge <> 0 AND calc_mz > 0, false) AS is_traceable
FROM accepted_psms
WHERE run IN (SELECT unnest($runs::VARCHAR[]))
