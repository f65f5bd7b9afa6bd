-- The measurements in the store's spelling and the file's order.
SELECT
    run_names.spelled AS run,
    channel_names.spelled AS channel,
    protein,
    sequence,
    coalesce(CASE WHEN channel_names.spelled IS NOT NULL THEN unlabelled.spelled END, peptidoform) AS peptidoform,
    charge,
    fragment,
    psm,
    CASE WHEN intensity > 0 THEN intensity END AS intensity,
    is_transferred,
    is_contaminant
FROM measured
JOIN run_names ON run_names.given = measured.run
JOIN peptides ON peptides.given = measured.peptide
LEFT JOIN channel_names ON channel_names.given = measured.channel
LEFT JOIN unlabelled ON unlabelled.given = peptides.peptidoform
ORDER BY measured.rowid
