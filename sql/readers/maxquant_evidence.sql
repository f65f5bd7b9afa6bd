-- One row a feature and channel of evidence.txt. The features of one ion in a run are parts of its
-- signal. With a label, `psm` keeps each feature's channels together. A type such as MULTI-MATCH
-- marks a match between runs.
-- Reads: cells.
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
