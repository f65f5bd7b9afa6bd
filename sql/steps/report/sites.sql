-- One row a modification site. `cells` has its abundances, by the number of the sample.
-- Reads: site_quantities, site_ions, report_samples.
WITH abundances AS (
    SELECT
        protein, position, site, modification,
        count(log2_abundance) AS n_samples,
        list({'sample': number, 'value': log2_abundance})
            FILTER (number IS NOT NULL AND log2_abundance IS NOT NULL) AS cells
    FROM site_quantities
    LEFT JOIN report_samples USING (sample)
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
    protein, site, modification, n_samples, round(localization, 3) AS localization, peptides, cells
FROM abundances
JOIN ions USING (protein, site)
ORDER BY number
