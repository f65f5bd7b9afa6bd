-- The reporters of the accepted spectra of one sequence and charge in one run.
SELECT
    spectrum_index,
    any_value(psms.peptidoform) AS peptidoform,
    any_value(purity) AS purity,
    any_value(r.flag) AS flag,
    list(channel ORDER BY replace(channel, 'N', 'A')) AS channels,
    list(intensity ORDER BY replace(channel, 'N', 'A')) AS intensity
FROM reporter_intensities AS r
JOIN psms USING (run, spectrum_index)
WHERE run = $run AND sequence = $sequence AND charge = $charge AND is_accepted
GROUP BY spectrum_index
ORDER BY spectrum_index
