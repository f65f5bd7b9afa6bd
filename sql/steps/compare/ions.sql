-- One row a selected ion of the chosen proteins and a sample, with the sample's technical replicates
-- averaged, and with its protein's abundance.
-- Reads: summarized_ions, abundances, chosen_proteins.
WITH chosen AS MATERIALIZED (
    FROM abundances SEMI JOIN chosen_proteins USING (protein_index) WHERE is_comparable
),
selected AS NOT MATERIALIZED (
    FROM summarized_ions
    SEMI JOIN (SELECT DISTINCT protein FROM chosen) USING (protein)
    WHERE is_selected AND log2_intensity IS NOT NULL
),
numbered AS (
    SELECT *, (row_number() OVER (ORDER BY protein, peptidoform, charge, fragment))::INTEGER AS ion
    FROM (SELECT DISTINCT protein, peptidoform, charge, fragment FROM selected)
)
SELECT
    protein_index, ion, sample_index, log2_abundance, n_ions, lacks_reference,
    list_avg(list_sort(list(log2_intensity))) AS log2_intensity
FROM selected AS v
JOIN numbered AS n
    ON v.protein = n.protein
    AND v.peptidoform IS NOT DISTINCT FROM n.peptidoform
    AND v.charge IS NOT DISTINCT FROM n.charge
    AND v.fragment IS NOT DISTINCT FROM n.fragment
JOIN chosen AS a ON a.protein = v.protein AND a.sample = v.sample
GROUP BY ALL
ORDER BY ion, sample_index
