-- One row a measurement, for the ions that may be listed more than once in a run, channel and `psm`.
-- Of an ion's rows with one intensity, all but one have `is_copy`.
-- Reads: measurements.
WITH hashed AS NOT MATERIALIZED (
    SELECT *, hash(run, channel, peptide, charge, fragment, psm) AS ion_hash
    FROM measurements
    WHERE intensity > 0
)
SELECT
    ordinal,
    psm,
    min(ordinal) OVER (PARTITION BY run, channel, protein, peptide, charge, fragment, psm) AS first_ordinal,
    row_number() OVER (
        PARTITION BY run, channel, protein, peptide, charge, fragment, psm, intensity
        ORDER BY is_transferred, ordinal
    ) > 1 AS is_copy
FROM hashed
-- Few ions repeat, and the hash spares the others from being sorted.
WHERE ion_hash IN (SELECT ion_hash FROM hashed GROUP BY ion_hash HAVING count(*) > 1)
