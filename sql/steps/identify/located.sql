-- The proteins of the FASTA files that hold each peptide for which its file names none.
-- I and L count as the same. Peptides are found by their first five residues.
WITH orphans AS (
    SELECT DISTINCT sequence, replace(sequence, 'I', 'L') AS residues
    FROM matches
    WHERE $has_fasta AND coalesce(len(proteins), 0) = 0 AND is_decoy IS NOT TRUE
        AND length(sequence) >= 5
),
places AS (
    SELECT accession, unnest(range(1, length(residues) - 3)) AS start, residues
    FROM (SELECT accession, replace(sequence, 'I', 'L') AS residues FROM sequences)
    WHERE EXISTS (FROM orphans)
)
SELECT orphans.sequence, list(DISTINCT accession ORDER BY accession) AS proteins
FROM places
JOIN orphans ON left(orphans.residues, 5) = substr(places.residues, start, 5)
WHERE substr(places.residues, start, length(orphans.residues)) = orphans.residues
GROUP BY orphans.sequence
