-- The accepted target PSMs, with the protein group of their peptide.
CREATE VIEW accepted_psms AS
SELECT
    psms.*,
    peptides.protein,
    peptides.is_shared,
    peptides.is_contaminant,
    peptides.is_protein_c_term
FROM psms
LEFT JOIN peptides USING (study, sequence)
WHERE psms.is_accepted;
