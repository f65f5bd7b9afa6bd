-- One row a set of proteins that have the same accepted peptides, from which parsimony chooses.
-- Reviewed UniProt entries lead before unreviewed ones, and contaminants come last.
-- Reads: protein_evidence.
WITH proteins AS (
    SELECT
        protein AS accession,
        list_sort(list(sequence)) AS peptide_sequences,
        (bool_or(is_contaminant), protein ^@ 'tr|', protein) AS sort_key
    FROM protein_evidence
    WHERE protein IS NOT NULL AND NOT is_imported
    GROUP BY protein
)
SELECT
    row_number() OVER (ORDER BY min(sort_key)) - 1 AS group_id,
    list(accession ORDER BY sort_key) AS members,
    members[1] AS protein,
    false AS is_decoy,
    NULL::DOUBLE AS probability,
    len(peptide_sequences) AS n_peptides,
    peptide_sequences
FROM proteins
GROUP BY peptide_sequences
