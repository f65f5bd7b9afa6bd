-- One row a protein group: the rows of `protein_groups`. Imported quantities keep their tool's groups.
-- Reads: groups, protein_evidence.
WITH memberships AS (
    SELECT group_id, unnest(peptide_sequences) AS sequence FROM groups
),
unique_counts AS (
    SELECT group_id, count(*) AS n_unique_peptides
    FROM (SELECT min(group_id) AS group_id FROM memberships GROUP BY sequence HAVING count(*) = 1)
    GROUP BY group_id
),
imported AS (
    SELECT protein, is_contaminant, count(*) OVER (PARTITION BY sequence) = 1 AS is_unique
    FROM protein_evidence
    WHERE is_imported
)
SELECT
    protein,
    members,
    coalesce(len(peptide_sequences), 0) AS n_peptides,
    coalesce(n_unique_peptides, 0) AS n_unique_peptides,
    list_bool_or([regexp_matches(p, $contaminant_pattern) FOR p IN members]) AS is_contaminant,
    is_decoy,
    probability
FROM groups
LEFT JOIN unique_counts USING (group_id)
UNION ALL
SELECT
    protein, [trim(p) FOR p IN string_split(protein, ';') IF trim(p) <> ''],
    count(*), count_if(is_unique), bool_and(is_contaminant), false, NULL
FROM imported
ANTI JOIN groups USING (protein)
GROUP BY protein
ORDER BY protein
