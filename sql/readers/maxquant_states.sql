-- The peptides that were fragmented in a medium or heavy form.
SELECT DISTINCT maxquant_peptide(peptide), state
FROM cells
WHERE state > 0 AND scan IS NOT NULL
ORDER BY ALL
