-- One row an ion and a site or protein that it counts toward, numbered as `_numbered_ions` numbers
-- proteins. Normalisation uses the sites if they have most of the ions, as in an enriched study, and
-- else the unmodified peptides, unless proteins to hold constant are named.
-- Reads: ions, carried_sites, unmodified_ions.
WITH assigned AS (
    SELECT ion, unit, true AS is_site FROM carried_sites WHERE left_out IS NULL
    UNION ALL
    SELECT ion, unit, false FROM unmodified_ions
),
study_kind AS (
    SELECT 2 * count(DISTINCT ion) FILTER (is_site) > count(DISTINCT ion) AS is_enriched FROM assigned
)
SELECT
    ions.* REPLACE (
        dense_rank() OVER (ORDER BY unit) - 1 AS protein_number,
        row_number() OVER (ORDER BY unit, ions.ion) - 1 AS ion,
        normalizes AND (len(named_as) > 0 OR is_site = is_enriched) AS normalizes
    ),
    unit, is_site
FROM ions
JOIN assigned USING (ion)
CROSS JOIN study_kind
ORDER BY unit, ions.ion
