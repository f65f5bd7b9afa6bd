-- One row a site and contrast, with its effect less its protein's (Kohler et al. 2023).
-- Reads: effects, sites, protein_changes.
SELECT
    unit, sites.* EXCLUDE (unit, site_flag),
    e.contrast, e.log2fc, e.se, e.df, e.p_value, e.q_value, e.n_numerator, e.n_denominator,
    e.log2fc - p.log2fc AS adjusted_log2fc,
    sqrt(e.se ** 2 + p.se ** 2) AS adjusted_se,
    -- An effect without degrees of freedom has a normal error.
    adjusted_se ** 4 / (e.se ** 4 / e.df + coalesce(p.se ** 4 / p.df, 0)) AS adjusted_df,
    p.log2fc AS protein_log2fc,
    p.se AS protein_se,
    nullif(concat_ws(
        ',',
        e.flag,
        site_flag,
        CASE WHEN adjusted_log2fc IS NULL THEN if(e.log2fc IS NULL, NULL, 'no_protein')
            WHEN p.is_counterpart THEN 'counterpart_only'
        END
    ), '') AS flag
FROM effects AS e
JOIN sites ON sites.unit = e.protein
LEFT JOIN protein_changes AS p ON p.protein = sites.protein AND p.contrast = e.contrast
