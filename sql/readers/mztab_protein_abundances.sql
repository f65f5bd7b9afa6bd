-- One row a target protein group of mzTab and an assay or study variable.
-- Reads: cells.
SELECT unnest($runs) AS run, unnest($channels) AS channel, protein, unnest(abundances) AS intensity
FROM cells
WHERE NOT regexp_matches(protein, $decoy_pattern) AND is_decoy IS NOT TRUE AND list_count(abundances) > 0
QUALIFY row_number() OVER (PARTITION BY protein ORDER BY kind = 'protein_details', row) = 1
ORDER BY row
