-- One row a measurement, for the ions that may be listed more than once in a run, channel and `psm`.
-- Of an ion's rows with one intensity, all but one have `is_copy`.
-- Reads: measured.
WITH hashed AS NOT MATERIALIZED (
    SELECT rowid AS row, *, hash(run, channel, peptide, charge, fragment, psm) AS ion_hash
    FROM measured
    WHERE intensity > 0
)
SELECT
    row,
    psm,
    min(row) OVER (PARTITION BY run, channel, protein, peptide, charge, fragment, psm) AS first_row,
    row_number() OVER (
        PARTITION BY run, channel, protein, peptide, charge, fragment, psm, intensity
        ORDER BY is_transferred, row
    ) > 1 AS is_copy
FROM hashed
-- Few ions repeat, and the hash spares the others from being sorted.
WHERE ion_hash IN (SELECT ion_hash FROM hashed GROUP BY ion_hash HAVING count(*) > 1)
