-- One row an ion and condition, dropped ions too: the scatter of `ion_values` over its assays.
CREATE VIEW ion_cv AS
SELECT
    study, protein, peptidoform, charge, fragment, condition,
    bool_or(is_selected) AS is_selected,
    count(*) AS n_values,
    avg(log2_intensity) AS log2_mean,
    stddev_samp(log2_intensity) AS log2_sd,
    cv_percent(log2_sd) AS cv_percent
FROM ion_values
LEFT JOIN (
    SELECT study, sample, min(condition) AS condition FROM samples GROUP BY ALL
) USING (study, sample)
GROUP BY study, protein, peptidoform, charge, fragment, condition;
