-- The features of evidence.txt. Those of one ion in a run are parts of its signal; with a label,
-- `psm` keeps each feature's channels together. A type like MULTI-MATCH marks matching between runs.
SELECT
    run,
    protein,
    maxquant_peptide(peptide) AS peptide,
    charge,
    CASE WHEN len($channels) > 1 THEN (row + 1)::VARCHAR END AS psm,
    type ILIKE '%-MATCH' AS is_transferred,
    is_contaminant,
    unnest($channels::VARCHAR[]) AS channel,
    unnest(intensities) AS intensity
FROM cells
WHERE is_decoy IS NOT true
