-- Rows of `ms1_calibrations`.
SELECT run, label, channels, unnest(if(
    is_exchanged, calibration, struct_update(calibration, f_mean := NULL::DOUBLE[], f_sd := NULL::DOUBLE[])
))
FROM calibrated
JOIN run_labels USING (run)
ORDER BY run
