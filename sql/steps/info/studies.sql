-- The figures of each study that the manifest's row counts do not give.
SELECT study, labels, conditions, n_samples, n_linked, n_accepted, n_proteins
FROM (SELECT unnest($studies::VARCHAR[]) AS study)
LEFT JOIN (SELECT study, list(label ORDER BY label) AS labels FROM labels GROUP BY study) USING (study)
LEFT JOIN (
    SELECT
        study,
        list_sort(list_distinct(list(condition))) AS conditions,
        count(DISTINCT sample) AS n_samples
    FROM samples
    GROUP BY study
) USING (study)
LEFT JOIN (
    SELECT study, count(spectrum_index) AS n_linked, count(*) FILTER (is_accepted) AS n_accepted
    FROM psms
    GROUP BY study
) USING (study)
LEFT JOIN (
    SELECT study, count(DISTINCT protein) AS n_proteins FROM protein_quantities GROUP BY study
) USING (study)
ORDER BY study
