-- One row a target protein of mzTab's protein section. OpenMS lists each protein by itself, as
-- `protein_details`, and then its group. Only the group has the members and the q-value that count.
-- Reads: cells.
SELECT
    protein,
    description,
    organism,
    if(kind = 'protein_details', NULL, q_value) AS q_value,
    if(kind = 'protein_details', [], [protein] || coalesce(names_in(members, ','), [])) AS members
FROM cells
WHERE NOT regexp_matches(protein, $decoy_pattern) AND is_decoy IS NOT TRUE
ORDER BY row
