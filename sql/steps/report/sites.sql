-- One row a modification site, with its peptides.
-- Reads: site_quantities, site_ions.
WITH abundances AS (
    SELECT protein, position, site, modification, count(log2_abundance) AS n_samples
    FROM site_quantities
    GROUP BY ALL
),
ions AS (
    SELECT protein, site, max(localization) AS localization, list_sort(list(DISTINCT peptidoform)) AS peptides
    FROM site_ions
    WHERE is_selected
    GROUP BY ALL
)
SELECT
    row_number() OVER (ORDER BY protein, position, site) - 1 AS number,
    protein, site, modification, n_samples, round(localization, 3) AS localization, peptides
FROM abundances
JOIN ions USING (protein, site)
ORDER BY number
