-- Rows of `ion_quantities`: a quantifier's ions, with their samples, proteins and flags.
-- Reads: measured_ions, samples, peptides.
SELECT
    ions.run,
    coalesce(ions.channel, 'none') AS channel,
    coalesce(ions.sample, own.sample, whole_run.sample, concat_ws('_', ions.run, ions.channel))
        AS sample,
    coalesce(ions.protein, peptides.protein) AS protein,
    ions.sequence, peptidoform, charge, fragment,
    CASE WHEN intensity > 0 AND isfinite(intensity) THEN intensity END AS intensity,
    log2_se, rt_s, rt_start_s, rt_end_s,
    coalesce(is_transferred, false) AS is_transferred,
    transfer_q_value,
    -- An ion that takes its protein from `peptides` is shared if that says so.
    (ions.protein IS NULL AND peptides.is_shared IS TRUE)
        OR coalesce(ions.is_shared, peptides.is_shared, false) AS is_shared,
    coalesce(ions.is_contaminant, peptides.is_contaminant, false) AS is_contaminant,
    coalesce(is_usable, true) AS is_usable,
    _joined_flags(
        list_concat(ion_flags, [CASE WHEN is_undetected THEN 'not_detected' END], channel_flags)
    ) AS flag
FROM measured_ions AS ions
LEFT JOIN samples AS own ON own.run = ions.run AND own.channel = coalesce(ions.channel, 'none')
-- Heavy standards in an unlabelled MRM run belong to the run's one sample.
LEFT JOIN samples AS whole_run ON whole_run.run = ions.run AND whole_run.channel = 'none'
LEFT JOIN peptides ON peptides.sequence = ions.sequence
WHERE peptides.is_accepted IS NOT FALSE  -- else its protein group fails the protein FDR
ORDER BY
    coalesce(ions.protein, peptides.protein), peptidoform, charge, fragment, ions.run, ions.channel
