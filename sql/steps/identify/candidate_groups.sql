-- One row a set of proteins that have the same peptides, from which parsimony chooses.
-- Reviewed UniProt entries lead before unreviewed ones, and contaminants come last.
-- Reads: peptide_proteins.
WITH proteins AS (
    SELECT
        protein AS accession,
        is_decoy,
        list_sort(list(sequence)) AS peptide_sequences,
        (is_decoy, bool_or(is_contaminant), protein ^@ 'tr|', protein) AS sort_key
    FROM peptide_proteins
    GROUP BY protein, is_decoy
)
SELECT
    $first_id + row_number() OVER (ORDER BY min(sort_key)) - 1 AS group_id,
    list(accession ORDER BY sort_key) AS members,
    members[1] AS protein,
    is_decoy,
    NULL::DOUBLE AS probability,
    len(peptide_sequences) AS n_peptides,
    peptide_sequences,
    peptide_sequences AS scoring_sequences
FROM proteins
GROUP BY peptide_sequences, is_decoy
