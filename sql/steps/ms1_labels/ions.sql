-- A run's ions that can be fitted. One whose match tells no FAIMS voltage is sought at each.
SELECT
    peptidoform, charge, labelled_peptidoform, known_f, voltages.faims_cv,
    sought.rt_s AS identified_rt_s
FROM sought_ions AS sought
JOIN voltages
    ON voltages.faims_cv IS NOT DISTINCT FROM sought.faims_cv
    OR NOT EXISTS (FROM voltages AS v WHERE v.faims_cv = sought.faims_cv)
WHERE label_flag IS DISTINCT FROM 'unlabelled'
