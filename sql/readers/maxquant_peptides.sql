-- One row a sequence, experiment and channel of peptides.txt. MaxQuant has summed each intensity
-- over charges and modified forms.
-- Reads: cells.
SELECT
    protein,
    peptide,
    is_contaminant,
    unnest($runs) AS run,
    unnest($channels::VARCHAR[]) AS channel,
    unnest(id_types) ILIKE 'by matching' AS is_transferred,
    unnest(intensities) AS intensity
FROM cells
WHERE is_decoy IS NOT true
