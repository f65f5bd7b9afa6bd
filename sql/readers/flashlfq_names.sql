-- The rows of a table of FlashLFQ or MetaMorpheus, with plain names for modifications: Oxidation for
-- [Common Variable:Oxidation on M]. Of several peptides with | between them, the first is taken.
-- Reads: cells.
SELECT * REPLACE (
    regexp_replace(
        regexp_replace(split_part(peptide, '|', 1), '\[[^\]:]+:((?:[^\[\]]|\[[^\]]*\])+?) on \w+\]', '[\1]', 'g'),
        '^(\[[^\]]+\])([A-Z])', '\1-\2'
    ) AS peptide,
    nullif(protein, 'UNDEFINED') AS protein,
    is_decoy OR contains(kind, 'D') AND NOT contains(kind, 'T') AS is_decoy,
    contains(kind, 'C') AS is_contaminant
)
FROM cells
