-- One row a peptide that has a group. A shared one is listed under its group with most peptides.
-- A rejected group takes nothing from an accepted one, so it does not make a peptide shared.
-- Reads: groups.
SELECT
    sequence,
    arg_min(protein, (NOT is_accepted, -n_peptides, group_id)) AS protein,
    if(bool_or(is_accepted), count_if(is_accepted), count(*)) > 1 AS is_shared,
    bool_or(is_accepted) AS is_accepted
FROM (
    SELECT group_id, protein, n_peptides, is_accepted, unnest(peptide_sequences) AS sequence
    FROM groups
)
GROUP BY sequence
