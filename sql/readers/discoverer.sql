-- One row an intensity of Proteome Discoverer. `Quan Info` is blank where it uses the value itself, and
-- `Peak Found` marks a sample in which the peptide was not identified. With a label, the partner of
-- an identified form is marked so too.
-- Reads: report.
SELECT
    run, protein, peptide, charge, intensity, is_contaminant,
    coalesce(channel, form) AS channel,
    coalesce(ptmrs_localizations(localization), discoverer_localizations(modifications)) AS localizations,
    -- The forms of a label that come from different spectra still make one multiplet.
    if(channel IS NULL AND form IS NOT NULL, 'strongest', scan::VARCHAR) AS psm,
    CASE WHEN channel IS NULL THEN found = 'Peak Found' END AS is_transferred,
    peptide IS NOT NULL AND (groups > 1 OR contains(protein, ';')) AS is_shared,
    CASE
        WHEN lower(confidence) IN ('medium', 'low') THEN 'a confidence below high'
        WHEN NOT regexp_matches(usage, '(?i)unique|shared') THEN 'the Quan Info ' || usage
        WHEN regexp_matches(master, '(?i)candidate|none|rejected|false') THEN 'a protein that is no master'
    END AS left_out
FROM report
