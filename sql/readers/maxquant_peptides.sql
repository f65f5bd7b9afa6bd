-- The intensities of peptides.txt, each summed by MaxQuant over charges and modified forms.
SELECT
    protein,
    peptide,
    is_contaminant,
    unnest($runs) AS run,
    unnest($channels::VARCHAR[]) AS channel,
    unnest(origins) ILIKE 'by matching' AS is_transferred,
    unnest(intensities) AS intensity
FROM cells
WHERE is_decoy IS NOT true
