-- Each used channel over the reference.
SELECT
    run,
    channel,
    reference_channel AS reference,
    protein,
    sequence,
    peptidoform,
    charge,
    intensity / reference_intensity AS ratio,
    sqrt(variance + reference_variance) AS log2_se,
    CASE
        WHEN reference_intensity IS NULL AND intensity IS NOT NULL
            THEN concat_ws(',', flag, 'no_reference')
        ELSE flag
    END AS flag
FROM ion_channels
WHERE is_channel_used AND channel <> reference_channel
ORDER BY run, peptidoform, charge, channel
