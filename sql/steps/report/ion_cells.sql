-- The matrix of ions by samples, with technical replicates averaged.
SELECT i.number AS "row", s.number AS "column", avg(log2_intensity) AS value
FROM ion_values AS v
JOIN report_samples AS s USING (sample)
JOIN report_ions AS i
    ON i.protein = v.protein AND i.peptidoform = v.peptidoform
    AND i.charge IS NOT DISTINCT FROM v.charge AND i.fragment IS NOT DISTINCT FROM v.fragment
WHERE log2_intensity IS NOT NULL
GROUP BY i.number, s.number
