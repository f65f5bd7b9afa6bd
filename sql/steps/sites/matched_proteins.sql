-- One row a protein group with sites, and its `match` among the groups of the protein study: the one
-- of the same name, else the one that shares the foremost accession.
-- Reads: site_members, protein_members.
SELECT own.protein, arg_min(other.protein, (own.protein <> other.protein, own.rank, other.rank, other.protein)) AS match
FROM site_members AS own
JOIN protein_members AS other USING (bare)
GROUP BY own.protein
