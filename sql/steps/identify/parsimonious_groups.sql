-- The candidates that parsimony has `chosen`.
SELECT candidate, protein, members, false AS is_decoy, NULL::DOUBLE AS probability, n_peptides
FROM candidates
SEMI JOIN chosen USING (candidate)
