-- One row an ion and assay, as in `ion_values`.
-- Reads: by_cell, study_ions, study_assays.
WITH first_runs AS (
    SELECT assay, sample, channel, plex, min(run) AS run FROM study_assays GROUP BY ALL
)
SELECT
    protein, peptidoform, charge, fragment, sample, assay, run, channel, plex,
    log2 AS log2_intensity, weight, weight > 0 AS is_selected
FROM by_cell
JOIN study_ions USING (ion)
JOIN first_runs USING (assay)
ORDER BY ion, assay
