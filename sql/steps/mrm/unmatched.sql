-- The transitions that lack a chromatogram in some run, and whether they do so in every run.
-- Reads: run_assays, candidates.
WITH matched AS (
    SELECT DISTINCT run, assay, true AS has_chromatogram FROM candidates
)

SELECT
    printf('%s %s (%.2f > %.2f)', peptidoform, fragment, precursor_mz, product_mz) AS name,
    count(has_chromatogram) = 0 AS is_never_matched
FROM run_assays
LEFT JOIN matched USING (run, assay)
GROUP BY name
HAVING count(has_chromatogram) < count(*)
ORDER BY min(assay), name
