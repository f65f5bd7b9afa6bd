-- For each condition with replicates, quantiles of its proteins' coefficients of variation.
SELECT
    condition,
    count(*) AS n_proteins,
    [round(q, 2) FOR q IN quantile_cont(cv_percent, [0.05, 0.25, 0.5, 0.75, 0.95])] AS quantiles
FROM protein_cv
WHERE cv_percent IS NOT NULL AND condition IS NOT NULL  -- others are not known to be replicates
GROUP BY condition
ORDER BY condition
