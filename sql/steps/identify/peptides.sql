-- One row an identified or imported peptide sequence: the rows of `peptides`.
-- Reads: assigned_peptides, scored_peptides, all_groups, sequences, protein_evidence.
WITH c_termini AS (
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
SELECT
    sequence, protein, is_shared IS TRUE AS is_shared, is_contaminant, is_protein_c_term, q_value,
    is_accepted IS NOT FALSE AS is_accepted
FROM identified
LEFT JOIN assigned_peptides USING (sequence)
LEFT JOIN scored_peptides USING (sequence)
UNION ALL
SELECT
    sequence, min(protein), count(*) > 1, bool_or(protein_evidence.is_contaminant), NULL, NULL,
    bool_or(is_accepted)
FROM protein_evidence
JOIN all_groups USING (protein)
ANTI JOIN identified USING (sequence)
WHERE is_imported AND sequence IS NOT NULL
GROUP BY sequence
ORDER BY sequence
