-- Each reported group with each of its accepted peptides. ProteinProphet counts I and L as the same,
-- and gives probability 0 to a protein whose peptides others explain.
SELECT DISTINCT candidate, sequence
FROM (SELECT candidate, unnest(residues) AS residues FROM groups WHERE probability IS DISTINCT FROM 0)
JOIN evidence ON replace(sequence, 'I', 'L') = residues
