-- Each reported target group with each of its accepted peptides. ProteinProphet counts I and L as
-- the same, and gives probability 0 to a protein whose peptides others explain.
WITH listed AS (
    SELECT candidate, unnest(residues) AS residues
    FROM groups
    WHERE probability IS DISTINCT FROM 0 AND NOT is_decoy
)
SELECT DISTINCT candidate, sequence
FROM listed
JOIN evidence ON replace(sequence, 'I', 'L') = residues
