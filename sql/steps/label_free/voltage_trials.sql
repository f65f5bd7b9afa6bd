-- Ions whose match tells no voltage of the run's MS1 scans, once for each that there is.
SELECT
    * EXCLUDE (ions.faims_cv),
    rt_s - 15 AS rt_start_s,
    rt_s + 15 AS rt_end_s,
    main_isotopes(peptidoform, charge, 0.75).mz AS mz
FROM strongest_matches AS ions, (SELECT faims_cv FROM run_voltages)
WHERE NOT EXISTS (FROM run_voltages AS v WHERE v.faims_cv IS NOT DISTINCT FROM ions.faims_cv)
