-- One row a selected ion and sample, with the sample's technical replicates averaged.
WITH numbered AS (
    SELECT *, (row_number() OVER (ORDER BY protein, peptidoform, charge, fragment))::INTEGER AS ion
    FROM (SELECT DISTINCT protein, peptidoform, charge, fragment FROM ion_values WHERE is_selected)
)
SELECT protein_index, ion, m.sample_index, list_avg(list_sort(list(log2_intensity))) AS mean
FROM ion_values AS v
JOIN numbered AS n
    ON v.protein = n.protein
    AND v.peptidoform IS NOT DISTINCT FROM n.peptidoform
    AND v.charge IS NOT DISTINCT FROM n.charge
    AND v.fragment IS NOT DISTINCT FROM n.fragment
JOIN compared_samples USING (sample)
JOIN (SELECT protein, protein_index, sample_index FROM measured WHERE is_comparable) AS m
    ON v.protein = m.protein AND compared_samples.sample_index = m.sample_index
WHERE is_selected AND log2_intensity IS NOT NULL
GROUP BY protein_index, ion, m.sample_index
ORDER BY ion, m.sample_index
