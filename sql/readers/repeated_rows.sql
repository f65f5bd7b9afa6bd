-- One row a measurement that repeats another: the same ion, run, channel and `psm`, and with
-- $same_intensity the same intensity too. An identified feature goes before a match between runs.
-- Reads: measurements.
WITH hashed AS NOT MATERIALIZED (
    -- Few rows repeat, and a hash spares the others from being sorted.
    SELECT
        *,
        if($same_intensity, hash(coalesce(peptide, protein), intensity), hash(run, channel, peptide, charge, fragment, psm))
            AS row_hash
    FROM measurements
    WHERE intensity > 0
)
SELECT ordinal, psm, first_value(ordinal) OVER repeats AS first_ordinal
FROM hashed
WHERE row_hash IN (SELECT row_hash FROM hashed GROUP BY row_hash HAVING count(*) > 1)
WINDOW repeats AS (
    PARTITION BY run, channel, protein, peptide, charge, fragment, psm, if($same_intensity, intensity, 0)
    ORDER BY is_transferred, ordinal
)
QUALIFY ordinal <> first_ordinal
