-- The accepted matches of $runs, with the FAIMS voltage of their spectra.
SELECT
    psms.run, psms.sequence, psms.peptidoform, psms.charge, psms.rt_s, psms.q_value, faims_cv,
    coalesce(psms.rt_s IS NOT NULL AND psms.charge > 0 AND calc_mz IS NOT NULL, false) AS is_traceable
FROM psms
LEFT JOIN spectra ON spectra.run = psms.run AND spectra.spectrum_index = psms.spectrum_index
WHERE is_accepted AND psms.run IN (SELECT unnest($runs::VARCHAR[]))
