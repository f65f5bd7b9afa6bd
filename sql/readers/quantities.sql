-- One row a measurement, in the store's spelling and the file's order. In a channel, a peptide
-- loses its heavy atoms, so that its light and heavy forms are one ion.
-- Reads: measurements, run_names, peptides, channel_names, unlabelled.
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
    is_contaminant,
    is_shared IS true AS is_shared
FROM measurements
JOIN run_names ON run_names.given = measurements.run
LEFT JOIN peptides ON peptides.given = measurements.peptide
LEFT JOIN channel_names ON channel_names.given = measurements.channel
LEFT JOIN unlabelled ON unlabelled.given = peptides.peptidoform
ORDER BY ordinal
