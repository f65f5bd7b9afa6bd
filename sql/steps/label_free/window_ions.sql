-- One row an ion and run, summed over the ion's FAIMS voltages.
SELECT
    run, sequence, peptidoform, charge, rt_s, rt_start_s, rt_end_s, is_transferred,
    sum(area ORDER BY faims_cv) AS intensity,
    CASE WHEN NOT coalesce(intensity > 0, false) THEN 'no_peak' END AS flag
FROM integrated
GROUP BY run, sequence, peptidoform, charge, rt_s, rt_start_s, rt_end_s, is_transferred
