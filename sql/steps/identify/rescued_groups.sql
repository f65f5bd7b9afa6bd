-- One row a group that was made from only some peptides, which remain its `scoring_sequences`.
-- It gets all the peptides of its members, and the member with most of them leads.
-- Reads: groups, peptide_proteins.
WITH members AS (
    SELECT group_id, is_decoy, unnest(members) AS protein, generate_subscripts(members, 1) AS place
    FROM groups
),
by_member AS (
    SELECT group_id, protein, place, list(sequence) AS sequences
    FROM members
    JOIN peptide_proteins USING (protein, is_decoy)
    GROUP BY ALL
),
completed AS (
    SELECT
        group_id,
        list(protein ORDER BY len(sequences) DESC, place) AS members,
        list_distinct(flatten(list(sequences))) AS peptide_sequences
    FROM by_member
    GROUP BY group_id
)
SELECT
    completed.*,
    completed.members[1] AS protein,
    len(completed.peptide_sequences) AS n_peptides,
    is_decoy, probability, scoring_sequences
FROM groups
JOIN completed USING (group_id)
