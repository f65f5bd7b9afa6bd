-- How did each run do? Its fragment spectra, how many were identified, and the mass error.
SELECT
    study,
    run,
    count(*) AS n_ms2,
    count(psms.sequence) AS n_identified,
    round(100 * n_identified / n_ms2, 1) AS percent_identified,
    count(DISTINCT psms.sequence) AS n_peptides,
    round(median(1e6 * (spectra.precursor_mz / psms.calc_mz - 1)), 2) AS median_error_ppm
FROM spectra
LEFT JOIN (FROM psms WHERE is_accepted) AS psms USING (study, run, spectrum_index)
WHERE ms_level = 2
GROUP BY study, run
ORDER BY study, run;
