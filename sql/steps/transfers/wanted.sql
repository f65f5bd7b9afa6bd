-- The ions to look for in one run: those of the library that it has not identified, at a voltage
-- that it has, each with the time at which to expect it.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, share,
    list_transform(mz, lambda value: value * (1 + offset_ppm * 1e-6)) AS mz,
    knots.own_s + (library.common_s - knots.common_s) / knots.slope AS expected_s,
    -- No apex is known better than to an eighth of its peak's width.
    sqrt(variance + spread_s ^ 2 + (width_s / 8) ^ 2) AS spread_s,
    spread_ppm,
    width_s
FROM library
JOIN alignments USING (place)
JOIN run_settings USING (run)
ANTI JOIN donors USING (run, peptidoform, charge)
ASOF JOIN (SELECT * EXCLUDE (run) FROM knots) AS knots ON library.common_s >= knots.common_s
WHERE EXISTS (FROM run_voltages AS v WHERE v.faims_cv IS NOT DISTINCT FROM library.faims_cv)
