-- Assays that lack a chromatogram, with the number of the given runs in which they do.
SELECT
    printf('%s %s (%.2f > %.2f)', peptidoform, fragment, precursor_mz, product_mz) AS name,
    $n_runs - count(matched.run) AS n_missing
FROM assays
LEFT JOIN matched USING (assay)
GROUP BY assay, name
HAVING n_missing > 0
ORDER BY assay
