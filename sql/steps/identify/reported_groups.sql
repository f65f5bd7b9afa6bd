-- The target groups of protXML files, numbered. A protein that several files report has the
-- members and probability of the surest, and the peptides of all.
WITH targets AS (
    SELECT
        list_filter(members, lambda p: NOT regexp_matches(p, $decoy_pattern)) AS accessions,
        probability,
        peptides
    FROM reported_groups
)
SELECT
    row_number() OVER (ORDER BY accessions[1]) AS candidate,
    accessions[1] AS protein,
    arg_max(accessions, (coalesce(probability, 0), accessions)) AS members,
    max(probability) AS probability,
    list_distinct([replace(s, 'I', 'L') FOR s IN flatten(list(peptides))]) AS residues,
    len(residues) AS n_peptides
FROM targets
WHERE len(accessions) > 0
GROUP BY accessions[1]
