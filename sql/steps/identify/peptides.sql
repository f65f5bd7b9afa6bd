-- One row an accepted or imported peptide sequence: the rows of `peptides`.
-- Reads: groups, sequences, protein_evidence.
WITH razor_groups AS (
    -- A shared peptide is listed under its group with most peptides.
    SELECT
        sequence,
        arg_min(protein, (-n_peptides, group_id)) AS protein,
        count(*) > 1 AS is_shared
    FROM (SELECT group_id, protein, n_peptides, unnest(peptide_sequences) AS sequence FROM groups)
    GROUP BY sequence
),
c_termini AS (
    SELECT accession AS protein, replace(right(sequence, 100), 'I', 'L') AS tail FROM sequences
    UNION  -- some engines shorten sp|P02769|ALBU_BOVIN to P02769
    SELECT split_part(accession, '|', 2), replace(right(sequence, 100), 'I', 'L') FROM sequences
    WHERE accession SIMILAR TO '(sp|tr)\|.*'
),
identified AS (
    -- Whether a peptide ends a protein is taken from the FASTA file, else from the search results.
    SELECT
        sequence,
        bool_or(is_contaminant) AS is_contaminant,
        coalesce(bool_or(ends_with(tail, replace(sequence, 'I', 'L'))), bool_or(is_protein_c_term))
            AS is_protein_c_term
    FROM protein_evidence
    LEFT JOIN c_termini USING (protein)
    WHERE NOT is_imported
    GROUP BY sequence
)
SELECT sequence, protein, is_shared IS TRUE AS is_shared, is_contaminant, is_protein_c_term
FROM identified
LEFT JOIN razor_groups USING (sequence)
UNION ALL
SELECT sequence, min(protein), count(*) > 1, bool_or(is_contaminant), NULL
FROM protein_evidence
ANTI JOIN identified USING (sequence)
WHERE is_imported AND sequence IS NOT NULL
GROUP BY sequence
ORDER BY sequence
