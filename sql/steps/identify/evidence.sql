-- Each accepted sequence with each target protein that holds it; with NULL if there is none.
WITH listed AS (
    SELECT sequence, proteins, is_protein_c_term
    FROM reported
    WHERE id IN (SELECT id FROM verdicts WHERE is_accepted)
    UNION ALL
    SELECT DISTINCT sequence, [trim(p) FOR p IN string_split(protein, ';') IF trim(p) <> ''], NULL
    FROM reporters
),
pairs AS (
    SELECT sequence, accession, bool_or(is_protein_c_term) AS is_protein_c_term
    FROM (SELECT *, unnest(if(len(proteins) > 0, proteins, [NULL])) AS accession FROM listed)
    GROUP BY ALL
)
SELECT * REPLACE (if(regexp_matches(accession, $decoy_pattern), NULL, accession) AS accession)
FROM pairs
