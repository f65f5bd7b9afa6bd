-- Proteins that the accepted peptides cannot tell apart, as one numbered candidate. Reviewed
-- UniProt entries lead before unreviewed ones, and contaminants come last.
WITH proteins AS (
    SELECT
        accession,
        count(*) AS n_peptides,
        bit_xor(md5_number(sequence)) AS fingerprint,
        (regexp_matches(accession, $contaminant_pattern), accession ^@ 'tr|', accession) AS standing
    FROM evidence
    WHERE accession IS NOT NULL
    GROUP BY accession
)
SELECT
    row_number() OVER (ORDER BY min(standing)) - 1 AS candidate,
    list(accession ORDER BY standing) AS members,
    members[1] AS protein,
    n_peptides
FROM proteins
GROUP BY fingerprint, n_peptides
