-- The rows of `psms`. A PSM is no longer accepted if its peptide is in rejected groups only.
-- Reads: filtered_psms, judged_peptides.
SELECT psm.* EXCLUDE (
    id, basis, higher_is_better, sort_key, score_key, lacks_proteins, probability,
    is_protein_c_term, peptide_q_value, protein_q_value
) REPLACE (psm.is_accepted AND rejected.sequence IS NULL AS is_accepted)
FROM filtered_psms AS psm
LEFT JOIN (FROM judged_peptides WHERE NOT is_accepted) AS rejected USING (sequence)
ORDER BY run, spectrum_index, id
