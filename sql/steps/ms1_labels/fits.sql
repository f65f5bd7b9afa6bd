-- Rows of `ms1_fits`.
SELECT
    run, sequence, peptidoform, charge, $method::VARCHAR AS method, labelled_peptidoform,
    sought_ions.rt_s AS identified_rt_s, fitted.faims_cv, window_s,
    fit.rt_s, fit.fwhm_s, fit.n_scans, fit.goodness, fit.error_ppm, fit.f, fit.f_se
FROM fitted
JOIN sought_ions USING (run, peptidoform, charge)
ORDER BY run, peptidoform, charge
