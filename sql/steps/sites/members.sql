-- One row a protein group and an accession in it. `rank` is 1 for the leading one.
-- Reads: groups, protein_groups.
WITH listed AS (
    SELECT protein, string_split(protein, ';') || coalesce(members, []) AS accessions
    FROM (SELECT DISTINCT protein FROM groups)
    LEFT JOIN protein_groups USING (protein)
),
unnested AS (
    SELECT protein, trim(unnest(accessions)) AS accession, generate_subscripts(accessions, 1) AS rank
    FROM listed
)
SELECT protein, bare_accession(accession) AS bare, arg_min(accession, rank) AS accession, min(rank) AS rank
FROM unnested
GROUP BY ALL
