-- The proteins of other tools' quantities, with their peptides. Their grouping is kept as it is.
SELECT
    protein,
    [trim(p) FOR p IN string_split(protein, ';') IF trim(p) <> ''] AS members,
    sequence,
    is_contaminant OR list_bool_or([regexp_matches(p, $contaminant_pattern) FOR p IN members])
        AS is_contaminant
FROM (
    SELECT protein, sequence, bool_or(is_contaminant IS TRUE) AS is_contaminant
    FROM quantities
    WHERE protein IS NOT NULL
    GROUP BY ALL
)
