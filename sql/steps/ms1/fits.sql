-- Each trace of a partition, fitted by $method.
-- Reads: traces.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility, identified_rt_s,
    [each.mz[1] FOR each IN multiplet.channels] AS channel_mz,
    $method::VARCHAR AS method,
    $window_s::DOUBLE AS window_s,
    CASE $method
        WHEN 'envelope' THEN envelope_fit(scans, multiplet, identified_rt_s, $settings)
        WHEN 'quadratic' THEN quadratic_fit(scans, multiplet, identified_rt_s, $settings)
        WHEN 'cubic' THEN cubic_fit(scans, multiplet, identified_rt_s, $settings)
        WHEN 'poisson' THEN poisson_fit(scans, multiplet, identified_rt_s, $settings)
        WHEN 'monoisotopic' THEN monoisotopic_fit(scans, multiplet, identified_rt_s, $settings)
    END AS fit
FROM traces
