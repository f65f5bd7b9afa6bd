-- The rows of `peptides`. A shared peptide is listed under its group with most peptides.
-- Whether it ends a protein is told by the FASTA file, else by the search results.
WITH owners AS (
    SELECT
        sequence,
        arg_min(protein, (-n_peptides, candidate)) AS protein,
        count(*) > 1 AS is_shared
    FROM claims
    JOIN groups USING (candidate)
    GROUP BY sequence
),
databases AS (
    SELECT accession, replace(right(sequence, 100), 'I', 'L') AS tail FROM sequences
    UNION  -- some engines shorten sp|P02769|ALBU_BOVIN to P02769
    SELECT split_part(accession, '|', 2), replace(right(sequence, 100), 'I', 'L') FROM sequences
    WHERE accession SIMILAR TO '(sp|tr)\|.*'
),
identified AS (
    SELECT
        sequence,
        bool_or(regexp_matches(accession, $contaminant_pattern)) IS TRUE AS is_contaminant,
        coalesce(bool_or(ends_with(tail, replace(sequence, 'I', 'L'))), bool_or(is_protein_c_term))
            AS is_protein_c_term
    FROM evidence
    LEFT JOIN databases USING (accession)
    GROUP BY sequence
)
SELECT sequence, protein, is_shared IS TRUE AS is_shared, is_contaminant, is_protein_c_term
FROM identified
LEFT JOIN owners USING (sequence)
UNION ALL
SELECT sequence, min(protein), count(*) > 1, bool_or(is_contaminant), NULL
FROM given_groups
ANTI JOIN identified USING (sequence)
WHERE sequence IS NOT NULL
GROUP BY sequence
ORDER BY sequence
