-- Rows of `reporter_intensities`: the spectra's lists as rows, with the channels in the label's order.
-- Reads: flagged_spectra, plexes.
WITH ordered AS (
    SELECT flagged_spectra.*, channels, expected_mz, channels[reference] AS reference_channel
    FROM flagged_spectra
    JOIN plexes USING (run)
    WHERE raw IS NOT NULL
    ORDER BY run, spectrum_index, try_cast(psm AS BIGINT), psm, peptidoform, charge, raw
)

SELECT
    run,
    spectrum_index,
    unnest(channels) AS channel,
    unnest(raw) AS raw_intensity,
    unnest(amounts) AS intensity,
    purity,
    unnest(found_mz) - unnest(expected_mz) AS mz_error,
    reporter_index,
    psm,
    unnest(channels) = reference_channel AS is_reference,
    _joined_flags(flags) AS flag
FROM ordered
