-- One row an ion, protein by protein and by falling weight. `cells` has its log2 intensities by the
-- number of the sample, with technical replicates averaged.
-- Reads: ion_selection, ion_values, report_samples.
WITH numbered AS MATERIALIZED (
    SELECT
        row_number() OVER (
            ORDER BY protein, is_selected DESC, weight DESC, peptidoform, charge, fragment
        ) - 1 AS number,
        protein, peptidoform, charge, fragment, is_selected, round(weight, 3) AS weight, reason
    FROM ion_selection
    WHERE protein IS NOT NULL
),
means AS (
    SELECT i.number, s.number AS sample, avg(log2_intensity) AS value
    FROM ion_values AS v
    JOIN report_samples AS s USING (sample)
    JOIN numbered AS i
        ON i.protein = v.protein AND i.peptidoform IS NOT DISTINCT FROM v.peptidoform
        AND i.charge IS NOT DISTINCT FROM v.charge AND i.fragment IS NOT DISTINCT FROM v.fragment
    WHERE log2_intensity IS NOT NULL
    GROUP BY i.number, s.number
),
profiles AS (SELECT number, list(struct_pack(sample, value)) AS cells FROM means GROUP BY number)
SELECT * EXCLUDE (protein)
FROM numbered
LEFT JOIN profiles USING (number)
ORDER BY number
