-- One row a protein and condition: the scatter of `protein_quantities` over its samples.
CREATE VIEW protein_cv AS
SELECT
    study, protein, condition,
    count(*) AS n_samples,
    avg(log2_abundance) AS log2_mean,
    stddev_samp(log2_abundance) AS log2_sd,
    cv_percent(log2_sd) AS cv_percent
FROM protein_quantities
LEFT JOIN (
    SELECT study, sample, min(condition) AS condition FROM samples GROUP BY ALL
) USING (study, sample)
WHERE NOT has_flag(flag, 'no_shared_ions')
GROUP BY study, protein, condition;
