-- The coefficient of variation, in percent, of values whose log2 has this standard deviation
-- (Higgs et al. 2013, equation 3).
CREATE MACRO cv_percent(log2_sd) AS 100 * sqrt(exp((ln(2) * log2_sd) ** 2) - 1);
