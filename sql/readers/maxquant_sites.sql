-- One row a site, multiplicity and intensity of MaxQuant's site table. The peptide has the
-- modification $tag on the site, and one more at an unknown position for each further multiplicity.
-- Reads: report.
WITH by_multiplicity AS (
    SELECT
        * REPLACE (unnest([intensity, doubly, triply]) AS intensity),
        unnest([0, 1, 2]) AS n_others,
        regexp_replace(scored, '[^A-Z]', '', 'g') AS sequence
    FROM report
    WHERE scored IS NOT NULL AND in_peptide > 0
)
SELECT
    run, channel, intensity, is_contaminant,
    split_part(protein, ';', 1) AS protein,
    repeat($tag, n_others) || if(n_others > 0, '?', '') || sequence[:in_peptide] || $tag || sequence[in_peptide + 1:]
        AS peptide,
    [localization(NULL, in_peptide, probability)] AS localizations,
    contains(groups, ';') AS is_shared
FROM by_multiplicity
WHERE n_others = 0 OR intensity > 0
ORDER BY row, n_others, run, channel
