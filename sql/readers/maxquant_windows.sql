-- One row a stretch of a protein in MaxQuant's site table: each site's best peptide in each of its
-- proteins, and the window that has the site in its middle, which `_` pads beyond the protein's ends.
-- Reads: cells.
WITH targets AS (
    SELECT
        *,
        split_part(protein, ';', 1) AS first_protein,
        sequence_window AS padded,
        regexp_replace(scored, '[^A-Z]', '', 'g') AS sequence
    FROM cells
    WHERE is_decoy IS NOT true
),
placed AS (
    SELECT
        unnest(string_split(coalesce(proteins, protein), ';')) AS accession,
        try_cast(unnest(string_split(positions, ';')) AS INTEGER) AS site,
        first_protein, padded, sequence, in_peptide
    FROM targets
    WHERE len(string_split(coalesce(proteins, protein), ';')) = len(string_split(positions, ';'))
    UNION
    SELECT first_protein, own_position, first_protein, padded, sequence, in_peptide FROM targets
),
stretches AS (
    SELECT accession, sequence, site - in_peptide + 1 AS start FROM placed
    UNION
    SELECT accession, trim(padded, '_'), site - length(padded) // 2 + length(regexp_extract(padded, '^_*'))
    FROM placed
    -- Leading proteins with equal windows share one, so a list of windows cannot be paired with them.
    WHERE accession = first_protein AND NOT contains(padded, ';')
)
SELECT accession, sequence, start::INTEGER AS start
FROM stretches
WHERE start > 0 AND accession <> '' AND sequence <> ''
ORDER BY ALL
