-- One row a protein group of the protXML files, with the accepted peptides that it lists.
-- A group is a decoy if all its members are. A protein that several files report has the members
-- and probability of its most probable entry, and the peptides of all.
-- Reads: reported_groups, protein_evidence.
WITH entries AS (
    SELECT
        list_filter(members, lambda p: NOT regexp_matches(p, $decoy_pattern)) AS targets,
        if(len(targets) > 0, targets, members) AS accessions,
        probability,
        peptides
    FROM reported_groups
),
merged AS (
    SELECT
        row_number() OVER (ORDER BY accessions[1]) AS group_id,
        arg_max(accessions, (coalesce(probability, 0), accessions)) AS members,
        accessions[1] AS protein,
        bool_and(len(targets) = 0) AS is_decoy,
        max(probability) AS probability,
        list_distinct([replace(s, 'I', 'L') FOR s IN flatten(list(peptides))]) AS residues
    FROM entries
    GROUP BY accessions[1]
),
-- ProteinProphet counts I and L as the same, and gives probability 0 to a protein whose peptides
-- others explain.
accepted AS (
    SELECT group_id, list(DISTINCT sequence) AS peptide_sequences
    FROM (
        SELECT group_id, unnest(residues) AS residues
        FROM merged
        WHERE probability IS DISTINCT FROM 0 AND NOT is_decoy
    )
    JOIN protein_evidence ON replace(sequence, 'I', 'L') = residues
    WHERE NOT is_imported
    GROUP BY group_id
)
SELECT
    merged.* EXCLUDE (residues),
    len(residues) AS n_peptides,
    peptide_sequences,
    peptide_sequences AS scoring_sequences
FROM merged
LEFT JOIN accepted USING (group_id)
