-- One row an accepted spectrum of one sequence and charge in one run, with its reporters.
-- Reads: reporter_intensities, psms.
SELECT
    spectrum_index,
    any_value(psms.peptidoform) AS peptidoform,
    any_value(purity) AS purity,
    any_value(r.flag) AS flag,
    list(channel ORDER BY _channel_order(channel, $label_channels)) AS channels,
    list(intensity ORDER BY _channel_order(channel, $label_channels)) AS intensity
FROM reporter_intensities AS r
JOIN psms USING (run, spectrum_index)
WHERE run = $run AND sequence = $sequence AND charge = $charge AND is_accepted
GROUP BY spectrum_index
ORDER BY spectrum_index
