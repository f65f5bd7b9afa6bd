-- A protein-by-sample matrix of log2 abundances, for a heat map or a spreadsheet.
PIVOT (
    SELECT protein, sample, round(log2_abundance, 3) AS log2_abundance
    FROM protein_quantities
    WHERE study = (SELECT min(study) FROM protein_quantities)  -- or name your study
)
ON sample USING first(log2_abundance)
ORDER BY protein;
