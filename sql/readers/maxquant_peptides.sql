-- The intensities of peptides.txt, each summed by MaxQuant over charges and modified forms.
SELECT
    protein,
    peptide,
    is_contaminant,
    unnest($runs) AS run,
    unnest($channels::VARCHAR[]) AS channel,
    unnest(list_value(*COLUMNS('^origin_'))) ILIKE 'by matching' AS is_transferred,
    unnest(list_value(*COLUMNS('^intensity_'))) AS intensity
FROM cells
WHERE is_decoy IS NOT true
