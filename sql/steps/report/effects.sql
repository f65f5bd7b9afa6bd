-- Each contrast's effects, by protein number.
SELECT contrast, number, round(log2fc, 4) AS log2fc, p_value, q_value, e.flag
FROM protein_effects AS e
JOIN report_proteins USING (protein)
ORDER BY contrast, number
