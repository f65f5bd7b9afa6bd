-- One run's reference and other used channels, for the Gaussian fit: of its identified spectra, or
-- of all if none is. Saturated spectra are few and strong, and so do not move the limit.
-- Reads: corrected_spectra, plexes.
SELECT
    amounts[reference] AS reference,
    [amount FOR amount, i IN amounts IF is_used[i] AND i <> reference] AS channels
FROM corrected_spectra
JOIN plexes USING (run)
WHERE run = $run AND amounts[reference] IS NOT NULL
QUALIFY sequence IS NOT NULL OR count(sequence) OVER () = 0
ORDER BY spectrum_index, psm, peptidoform, charge
