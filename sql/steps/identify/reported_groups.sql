-- The groups of protXML files, numbered. A group is a decoy if all its members are. A protein that
-- several files report has the members and probability of the surest, and the peptides of all.
WITH marked AS (
    SELECT
        list_filter(members, lambda p: NOT regexp_matches(p, $decoy_pattern)) AS targets,
        if(len(targets) > 0, targets, members) AS accessions,
        probability,
        peptides
    FROM reported_groups
)
SELECT
    row_number() OVER (ORDER BY accessions[1]) AS candidate,
    accessions[1] AS protein,
    arg_max(accessions, (coalesce(probability, 0), accessions)) AS members,
    bool_and(len(targets) = 0) AS is_decoy,
    max(probability) AS probability,
    list_distinct([replace(s, 'I', 'L') FOR s IN flatten(list(peptides))]) AS residues,
    len(residues) AS n_peptides
FROM marked
GROUP BY accessions[1]
