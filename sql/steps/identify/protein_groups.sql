-- One row a protein group: the rows of `protein_groups`, with the `basis` of each q-value.
-- Imported quantities keep their tool's groups. Such a group has its tool's q-value, or else that of
-- the best identified group with one of its members.
-- Reads: groups, assigned_peptides, protein_evidence, reported_proteins.
WITH unique_counts AS (
    SELECT protein, count(*) AS n_unique_peptides FROM assigned_peptides WHERE NOT is_shared GROUP BY protein
),
imported_peptides AS (
    SELECT protein, sequence, is_contaminant, count(sequence) OVER (PARTITION BY sequence) = 1 AS is_unique
    FROM protein_evidence
    WHERE is_imported
),
imported AS (
    SELECT
        protein,
        [trim(p) FOR p IN string_split(protein, ';') IF trim(p) <> ''] AS members,
        count(sequence) AS n_peptides,
        count_if(is_unique) AS n_unique_peptides,
        bool_and(is_contaminant) AS is_contaminant
    FROM imported_peptides
    ANTI JOIN groups USING (protein)
    GROUP BY protein
),
reported AS (
    SELECT protein, min(q_value) AS q_value FROM reported_proteins GROUP BY protein
),
identified AS (
    SELECT protein, min(q_value) AS q_value, arg_min(basis, (q_value, basis)) AS basis
    FROM (SELECT protein, unnest(members) AS member FROM imported)
    JOIN (SELECT unnest(members) AS member, q_value, basis FROM groups) USING (member)
    GROUP BY protein
)
SELECT
    protein,
    members,
    coalesce(len(peptide_sequences), 0) AS n_peptides,
    coalesce(n_unique_peptides, 0) AS n_unique_peptides,
    list_bool_or([regexp_matches(p, $contaminant_pattern) FOR p IN members]) AS is_contaminant,
    is_decoy, probability, q_value, is_accepted, basis
FROM groups
LEFT JOIN unique_counts USING (protein)
UNION ALL
SELECT
    imported.*, false, NULL,
    coalesce(reported.q_value, identified.q_value) AS q,
    coalesce(q <= $protein_fdr, true),
    if(reported.q_value IS NULL, identified.basis, 'tool')
FROM imported
LEFT JOIN reported USING (protein)
LEFT JOIN identified USING (protein)
ORDER BY protein
