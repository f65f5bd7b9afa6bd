-- Which proteins change? Those with q < 0.05 and at least 1.5-fold, in each study and contrast.
SELECT
    study,
    contrast,
    protein,
    round(pow(2, log2fc), 2) AS fold_change,
    q_value,
    flag
FROM protein_effects
WHERE q_value < 0.05 AND abs(log2fc) >= log2(1.5)
ORDER BY study, contrast, q_value, protein;
