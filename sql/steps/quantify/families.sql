-- Each run with the family of methods that suits its data, or else with what it lacks.
WITH mrm_runs AS (
    SELECT DISTINCT run FROM chromatograms WHERE precursor_mz IS NOT NULL AND product_mz IS NOT NULL
),
described AS (
    SELECT
        run,
        kind,
        run IN (FROM mrm_runs) AS is_mrm,
        list_contains(contents, 'spectra') AS has_spectra,
        list_contains(contents, 'reporters') AS has_reporters,
        list_contains(contents, 'quantities') AS has_quantities,
        list_contains(contents, 'matches') AS has_matches,
        -- A run without identifications of its own can take them from the others.
        bool_or(has_matches) OVER () AS study_has_matches
    FROM runs
    JOIN labels USING (label)
)
SELECT
    run,
    CASE
        WHEN is_mrm AND EXISTS (FROM transitions) THEN 'mrm'
        WHEN has_quantities AND NOT (has_spectra AND has_matches) THEN 'imported'
        WHEN kind = 'isobaric' AND (has_spectra OR has_reporters) THEN 'isobaric'
        WHEN has_spectra AND study_has_matches THEN if(kind = 'ms1', 'ms1_labels', 'label_free')
    END AS family,
    CASE
        WHEN is_mrm THEN 'transitions'
        WHEN has_spectra THEN 'identifications'
        ELSE 'spectra'
    END AS lacks
FROM described
ORDER BY run
