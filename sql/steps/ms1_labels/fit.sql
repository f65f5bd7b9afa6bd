-- Each of a partition's traces, fitted. `method_fit` stands for the function of the chosen method.
SELECT
    peptidoform, charge, faims_cv,
    method_fit(scans, m, identified_rt_s, $settings::VARCHAR) AS fit
FROM traces
