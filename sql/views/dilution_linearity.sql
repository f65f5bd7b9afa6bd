-- One row a protein: the line of its log2 abundance against the design's log2 `amount`. A linear
-- response has a slope of 1. Blanks are left out, and a line needs three different amounts.
CREATE VIEW dilution_linearity AS
SELECT
    study, protein,
    count(*) AS n_samples,
    count(DISTINCT amount) AS n_amounts,
    min(amount) AS lowest_amount,
    max(amount) AS highest_amount,
    regr_slope(log2_abundance, log2(amount)) AS slope,
    regr_intercept(log2_abundance, log2(amount)) AS intercept,
    -- DuckDB calls a flat line a perfect fit.
    if(var_pop(log2_abundance) > 0, regr_r2(log2_abundance, log2(amount)), 0) AS r2
FROM protein_quantities
JOIN (
    SELECT study, sample, min(amount) AS amount FROM samples WHERE amount > 0 GROUP BY ALL
) USING (study, sample)
WHERE NOT has_flag(flag, 'no_shared_ions')
GROUP BY study, protein
HAVING n_amounts >= 3;
