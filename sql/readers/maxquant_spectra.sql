-- One row a spectrum that MaxQuant identified. `gap` is the mass by which its precursor exceeds the
-- calculated one, which msms.txt gives only in ppm.
-- Reads: cells.
SELECT
    * REPLACE (
        maxquant_peptide(peptide) AS peptide,
        -- A second peptide is not the precursor, which so says nothing of its state.
        coalesce(state, CASE WHEN type = 'MULTI-SECPEP' THEN -1 END) AS state
    ),
    (calculated_mz - 1.007276) * charge AS mass,
    coalesce((observed_mz - calculated_mz) * charge, mass * precursor_ppm / 1e6) AS gap
FROM cells
WHERE scan IS NOT NULL AND coalesce(type, '') NOT ILIKE '%-MATCH%'
