-- One row a selected ion and sample, with the sample's technical replicates averaged.
-- Reads: ion_values, abundances.
WITH numbered AS (
    SELECT *, (row_number() OVER (ORDER BY protein, peptidoform, charge, fragment))::INTEGER AS ion
    FROM (SELECT DISTINCT protein, peptidoform, charge, fragment FROM ion_values WHERE is_selected)
)
SELECT protein_index, ion, sample_index, list_avg(list_sort(list(log2_intensity))) AS mean
FROM ion_values AS v
JOIN numbered AS n
    ON v.protein = n.protein
    AND v.peptidoform IS NOT DISTINCT FROM n.peptidoform
    AND v.charge IS NOT DISTINCT FROM n.charge
    AND v.fragment IS NOT DISTINCT FROM n.fragment
JOIN abundances AS a ON a.protein = v.protein AND a.sample = v.sample
WHERE is_selected AND is_comparable AND log2_intensity IS NOT NULL
GROUP BY protein_index, ion, sample_index
ORDER BY ion, sample_index
