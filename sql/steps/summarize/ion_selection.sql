-- Rows of `ion_selection`: the ions that were judged, and those that were kept out before.
SELECT
    protein, peptidoform, charge, fragment,
    coalesce(is_selected, false) AS is_selected,
    coalesce(weight, 0) AS weight,
    -- An ion that is neither has values in `Empty` channels only.
    coalesce(exclusion, reason, 'not_measured') AS reason,
    coalesce(n_values, 0) AS n_values,
    residual_sd,
    r2
FROM study_ions
LEFT JOIN by_ion USING (ion)
ORDER BY ion
