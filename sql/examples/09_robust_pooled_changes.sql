-- Which pooled changes hold up? For each, how many studies agree on its direction, and the p-value
-- that is left when the study that matters most is taken out.
SELECT
    contrast,
    protein,
    round(pooled.log2fc, 2) AS log2fc,
    q_value,
    round(i2) AS i2_percent,
    n_studies,
    count(*) FILTER (sign(inputs.log2fc) = sign(pooled.log2fc)) AS n_agreeing,
    arg_max(study, p_value_without) AS leans_most_on,
    max(p_value_without) AS p_value_without_it
FROM meta_effects AS pooled
JOIN meta_inputs AS inputs USING (protein, contrast)
WHERE q_value < 0.05
GROUP BY contrast, protein, pooled.log2fc, q_value, i2, n_studies
ORDER BY p_value_without_it, contrast, protein;
