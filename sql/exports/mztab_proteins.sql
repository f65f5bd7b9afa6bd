-- One row a quantified protein, with its linear abundance by study variable.
-- Reads: protein_quantities, protein_groups, sequences, mztab_assays.
WITH amounts AS (
    SELECT
        protein,
        map(list(variable), list(2 ** log2_abundance)) AS by_variable,
        list_distinct(flatten(list(string_split(flag, ',')))) AS flags
    FROM protein_quantities
    JOIN (SELECT DISTINCT sample, variable FROM mztab_assays) USING (sample)
    WHERE study = $study
    GROUP BY protein
),
descriptions AS (
    SELECT accession AS protein, min(description) AS description
    FROM sequences
    WHERE study = $study
    GROUP BY accession
)
SELECT
    amounts.protein,
    description,
    q_value,
    list_filter(members, lambda member: member <> own.protein) AS others,
    by_variable,
    array_to_string(list_sort(flags), ',') AS flag
FROM amounts
LEFT JOIN (FROM protein_groups WHERE study = $study) AS own ON own.protein = _without_form(amounts.protein)
LEFT JOIN descriptions ON descriptions.protein = _without_form(amounts.protein)
ORDER BY amounts.protein
