-- One row a target row of mzTab's peptide section and an assay or study variable. With reporters a
-- row is a spectrum, and has values only in its own run. The section names one protein of a peptide,
-- so the PSMs show whether other groups have it too.
-- Reads: cells, modification_lists, psms, proteins.
WITH shared AS (
    SELECT sequence
    FROM (SELECT DISTINCT sequence, unnest(psms.proteins) AS member FROM psms)
    JOIN (SELECT protein, unnest(members) AS member FROM proteins) USING (member)
    GROUP BY sequence
    HAVING count(DISTINCT protein) > 1
),
abundances AS (
    SELECT
        row,
        generate_subscripts(abundances, 1) AS place,
        unnest($runs) AS run,
        unnest($channels::VARCHAR[]) AS channel,
        replace(protein, ',', ';') AS protein,
        with_tags(sequence, listed) AS peptide,
        charge,
        fragment,
        unnest(abundances) AS intensity,
        sequence IN (FROM shared) AS is_shared
    FROM cells
    LEFT JOIN modification_lists ON modification_lists.given = modifications
    WHERE sequence IS NOT NULL AND is_decoy IS NOT TRUE AND regexp_matches(protein, $decoy_pattern) IS NOT TRUE
)
SELECT * EXCLUDE (row, place), if(channel SIMILAR TO '\d.*', (row + 1)::VARCHAR, NULL) AS psm
FROM abundances
WHERE intensity IS NOT NULL OR psm IS NULL
ORDER BY row, place
