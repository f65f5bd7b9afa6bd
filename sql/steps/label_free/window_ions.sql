-- Rows of `ion_quantities`.
SELECT
    run, sequence, peptidoform, charge, rt_s, rt_start_s, rt_end_s, is_transferred,
    area AS intensity,
    CASE WHEN NOT coalesce(area > 0, false) THEN 'not_found' END AS flag
FROM integrated
