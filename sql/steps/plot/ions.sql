-- The ions that a peptide's name may mean, with the way each was measured. The strongest is first.
SELECT
    q.study, q.run, q.peptidoform, q.charge, q.sequence,
    any_value(q.protein) AS protein,
    min(q.rt_start_s) AS rt_start_s,
    max(q.rt_end_s) AS rt_end_s,
    bool_or(q.is_transferred) AS is_transferred,
    string_agg(DISTINCT q.flag, '; ' ORDER BY q.flag) AS flags,
    CASE
        WHEN bool_or(fits.run IS NOT NULL) THEN 'fit'
        WHEN bool_or(q.fragment IS NOT NULL AND q.rt_start_s IS NOT NULL) THEN 'transitions'
        WHEN bool_or(labels.kind = 'isobaric' AND list_contains(runs.contents, 'spectra')) THEN 'reporters'
        WHEN bool_or(q.rt_start_s IS NOT NULL) THEN 'window'
    END AS evidence
FROM ion_quantities AS q
JOIN runs USING (study, run)
JOIN labels USING (study, label)
LEFT JOIN ms1_fits AS fits USING (study, run, peptidoform, charge)
WHERE ($peptide = q.peptidoform OR upper($peptide) = q.sequence)
    AND coalesce(q.charge = $charge, $charge IS NULL)
    AND coalesce(q.run = $run, true)
GROUP BY 1, 2, 3, 4, 5
ORDER BY bool_or(q.peptidoform = $peptide) DESC, max(q.intensity) DESC NULLS LAST, 1, 2, 3, 4
