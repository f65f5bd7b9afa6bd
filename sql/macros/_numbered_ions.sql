-- Input to summaries: each protein's ions, numbered. `exclusion` is the reason why an ion is left
-- out before selection, and `normalizes` says whether normalisation may use it. `normalize_by`
-- lists the proteins to hold constant, if any, by group name, accession or entry name.
CREATE MACRO _numbered_ions(normalize_by, keep_shared, drop_contaminants) AS TABLE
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
        WHEN is_shared AND keep_shared IS NOT true THEN 'shared'
        WHEN is_contaminant AND drop_contaminants THEN 'contaminant'
        WHEN is_measured IS NOT true THEN 'not_measured'
        WHEN has_usable IS NOT true THEN concat_ws(': ', 'flagged', first_flag)
    END AS exclusion,
    list_intersect(
        normalize_by::VARCHAR[],
        [protein] || string_split(protein, ';') || regexp_split_to_array(protein, '[;|]')
    ) AS named_as,
    if(len(normalize_by::VARCHAR[]) > 0, len(named_as) > 0, is_contaminant IS NOT true) AS normalizes
FROM found;
