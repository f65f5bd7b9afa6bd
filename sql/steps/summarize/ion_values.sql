-- Rows of `ion_values`.
SELECT
    protein, peptidoform, charge, fragment, sample, assay, run, channel, plex,
    log2 AS log2_intensity, weight, weight > 0 AS is_selected
FROM by_cell
JOIN study_ions USING (ion)
JOIN (
    SELECT assay, sample, channel, plex, min(run) AS run FROM study_assays GROUP BY ALL
) USING (assay)
ORDER BY ion, assay
