-- The ions that belong to one protein. A value that a flag makes unusable is missing.
SELECT
    protein, peptidoform, charge, fragment, run, channel,
    CASE WHEN is_usable THEN intensity END AS intensity
FROM ion_quantities
WHERE study = $study
    AND protein IS NOT NULL
    AND NOT is_shared
    AND run IN (SELECT run FROM exported_samples WHERE is_isobaric = $is_isobaric)
