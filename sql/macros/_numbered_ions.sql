-- Input to summaries: each protein's ions, numbered, with the `exclusion` that keeps one out before
-- any selection, and whether normalisation may rest on it. `normalize` may list proteins, each by
-- the name of its group or by any accession or entry name in that.
CREATE MACRO _numbered_ions(normalize, keep_shared, drop_contaminants) AS TABLE
WITH found AS (
    SELECT
        study, protein, peptidoform, charge, fragment,
        bool_or(is_shared) AS is_shared,
        bool_or(is_contaminant) AS is_contaminant,
        bool_or(intensity > 0) AS is_measured,
        bool_or(intensity > 0 AND is_usable) AS has_usable,
        min(flag) FILTER (intensity > 0) AS first_flag
    FROM ion_quantities
    WHERE protein IS NOT NULL
    GROUP BY ALL
)
SELECT
    study, protein, peptidoform, charge, fragment, is_contaminant,
    dense_rank() OVER (PARTITION BY study ORDER BY protein) - 1 AS protein_number,
    row_number() OVER (
        PARTITION BY study ORDER BY protein, peptidoform, charge, fragment
    ) - 1 AS ion,
    CASE
        WHEN is_shared AND NOT keep_shared THEN 'shared'
        WHEN is_contaminant AND drop_contaminants THEN 'contaminant'
        WHEN is_measured IS NOT true THEN 'not_measured'
        WHEN has_usable IS NOT true THEN concat_ws(': ', 'flagged', first_flag)
    END AS exclusion,
    list_intersect(
        regexp_split_to_array(trim(normalize), '\s*,\s*'),
        [protein] || string_split(protein, ';') || regexp_split_to_array(protein, '[;|]')
    ) AS named_as,
    if(
        normalize IN ('auto', 'mode', 'gaussian', 'median', 'none'),
        is_contaminant IS NOT true,
        len(named_as) > 0
    ) AS normalizes
FROM found;
