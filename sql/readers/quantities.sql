-- One row a measurement, in the store's spelling and the file's order. In a channel, a peptide
-- loses its heavy atoms, so that its light and heavy forms are one ion.
-- Reads: measurements, run_names, peptides, channel_names, unlabelled.
WITH listed AS (
    SELECT *, unnest(names_in(replace(concat_ws(';', protein, other_proteins), ',', ';'), ';')) AS name
    FROM (SELECT DISTINCT protein, other_proteins FROM measurements WHERE other_proteins IS NOT NULL)
),
-- A peptide is shared if two of its proteins are in the table in their own right. Isoforms and
-- homologues for which there is no other evidence take nothing from it.
shared AS (
    SELECT protein AS first, other_proteins AS others
    FROM listed
    WHERE name IN (SELECT protein FROM measurements)
    GROUP BY ALL
    HAVING count(DISTINCT name) > 1
)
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
    is_shared IS true OR shared.first IS NOT NULL AS is_shared,
    localizations
FROM measurements
JOIN run_names ON run_names.given = measurements.run
LEFT JOIN peptides ON peptides.given = measurements.peptide
LEFT JOIN channel_names ON channel_names.given = measurements.channel
LEFT JOIN unlabelled ON unlabelled.given = peptides.peptidoform
LEFT JOIN shared ON shared.first = protein AND shared.others = other_proteins
WHERE protein IS NOT NULL OR peptide IS NOT NULL
ORDER BY ordinal
