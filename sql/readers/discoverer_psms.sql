-- One row a PSM of Proteome Discoverer, under its master proteins where it has any.
-- Reads: report.
SELECT
    run, scan, charge, mobility, score, q_value,
    rt_min * 60 AS rt_s,
    observed_mz AS precursor_mz,
    peptide AS peptidoform,
    mass AS reported_mass,
    names_in(protein, ';') AS proteins,
    lower(confidence) IN ('medium', 'low') AS is_rejected,
    ptmrs_localizations(localization) AS localizations,
    $score_name AS score_name,
    true AS higher_is_better
FROM report
WHERE ambiguity IS DISTINCT FROM 'Rejected'
ORDER BY usage IS NOT NULL, row  -- of a spectrum's equal candidates, the one that it quantifies is kept
