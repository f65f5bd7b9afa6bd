-- One row a PSM of MaxQuant, with its label, and with the m/z that its whole peptidoform should have.
-- Reads: spectra, labelled_forms.
WITH second_peptides AS (
    -- These were co-fragmented with another peptide, which was the spectrum's precursor.
    SELECT row
    FROM spectra AS second
    SEMI JOIN (FROM spectra WHERE type IS DISTINCT FROM 'MULTI-SECPEP') AS first USING (run, scan)
    WHERE type = 'MULTI-SECPEP'
),
-- evidence.txt leaves the state of a multiplet blank. The nearest form is then the fragmented one,
-- allowing for a precursor that was picked on a heavier isotope peak.
forms AS (
    SELECT row, form, lacking
    FROM spectra
    JOIN labelled_forms ON given = peptide
    WHERE spectra.state IS NULL OR labelled_forms.state = greatest(spectra.state, 0)
    QUALIFY row_number() OVER (PARTITION BY row ORDER BY abs(coalesce(gap, 0) - 1 - shift)) = 1
),
-- An isobaric tag is in neither the peptide nor its m/z. It is the one that closes most gaps of a run.
tag_counts AS (
    SELECT run, tag, count(*) AS fitting
    FROM (SELECT run, gap, free_amines(peptide) AS amines FROM spectra WHERE gap > 100)
    JOIN unnest($tag_masses::DOUBLE[]) AS masses(tag) ON abs(gap - amines * tag) < 4
    GROUP BY ALL
),
tags AS (
    SELECT run, arg_max(tag, (fitting, tag)) AS tag
    FROM tag_counts
    JOIN (SELECT run, count(gap) AS known FROM spectra GROUP BY run) USING (run)
    WHERE 2 * fitting > known
    GROUP BY run
)
SELECT
    run,
    scan,
    rt_min * 60 AS rt_s,
    mobility,
    coalesce(
        observed_mz,
        CASE WHEN coalesce(state, 0) <= 0 OR lacking = 0 THEN calculated_mz + gap / charge END
    ) AS precursor_mz,
    charge,
    coalesce(form, peptide) AS peptidoform,
    calculated_mz + coalesce(lacking, if(tag IS NULL, 0, tag * free_amines(peptide))) / charge AS reported_mz,
    names_in(coalesce(proteins, protein), ';') AS proteins,
    is_decoy,
    score,
    'Andromeda score' AS score_name,
    true AS higher_is_better,
    CASE WHEN pep < 1 THEN 1 - pep WHEN pep >= 1 THEN 0 END AS probability,
    localizations_in_parentheses(localization) AS localizations,
    row IN (FROM second_peptides) AS is_second_peptide
FROM spectra
LEFT JOIN forms USING (row)
LEFT JOIN tags USING (run)
ORDER BY row
