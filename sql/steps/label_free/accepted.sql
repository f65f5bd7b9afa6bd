-- The accepted matches that can be traced: those with a charge, a mass and a time.
SELECT run, sequence, peptidoform, charge, spectrum_index, rt_s, q_value
FROM psms
WHERE is_accepted AND list_contains($runs::VARCHAR[], run) AND calc_mz > 0 AND charge <> 0
    AND rt_s IS NOT NULL
