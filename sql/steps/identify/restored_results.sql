-- The search results, with omitted modifications restored. A mismatched PSM gets the variant of its
-- peptide that has its spectrum's precursor mass, on any of the first $peaks isotope peaks.
-- Reads: search_results, mismatches, variants.
WITH fitting AS (
    SELECT id, min(variant) AS variant, arg_min(mass, variant) AS mass
    FROM mismatches
    JOIN variants USING (peptidoform)
    CROSS JOIN range($peaks) AS isotopes(peak)
    WHERE abs(unexplained_mass - peak * $neutron - mass) <= $tolerance
    GROUP BY id
)
SELECT
    search_results.* REPLACE (
        coalesce(variant, peptidoform) AS peptidoform, coalesce(mass, calc_mass) AS calc_mass
    ),
    variant IS NOT NULL AS is_restored
FROM search_results
LEFT JOIN fitting USING (id)
