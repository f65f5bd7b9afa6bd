-- The rows of `protein_groups`.
WITH sharing AS (
    SELECT sequence, count(*) AS claimants
    FROM claims
    SEMI JOIN groups USING (candidate)
    GROUP BY ALL
),
counts AS (
    SELECT candidate, count(*) AS n_peptides, count_if(claimants = 1) AS n_unique_peptides
    FROM claims
    JOIN sharing USING (sequence)
    GROUP BY candidate
),
given AS (
    SELECT *, count(*) OVER (PARTITION BY sequence) AS claimants FROM given_groups
)
SELECT
    protein,
    members,
    coalesce(counts.n_peptides, 0) AS n_peptides,
    coalesce(n_unique_peptides, 0) AS n_unique_peptides,
    list_bool_or([regexp_matches(p, $contaminant_pattern) FOR p IN members]) AS is_contaminant,
    is_decoy,
    probability
FROM groups
LEFT JOIN counts USING (candidate)
UNION ALL
SELECT
    protein, any_value(members), count(*), count_if(claimants = 1),
    bool_and(is_contaminant), false, NULL
FROM given
ANTI JOIN groups USING (protein)
GROUP BY protein
ORDER BY protein
