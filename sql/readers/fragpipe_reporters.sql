-- One row a PSM and channel of FragPipe. The limit on purity is TMT-Integrator's. Where purity was not
-- computed, it is 0 throughout.
-- Reads: report.
SELECT
    regexp_replace(spectrum, '\.\d+\.\d+\.\d*$', '') AS run,
    ltrim(regexp_extract(spectrum, '\.(\d+)\.\d+\.\d*$', 1), '0') AS psm,
    concat_ws(';', protein, replace(other_proteins, ', ', ';')) AS protein,
    channel, peptide, charge, intensity,
    localizations_in_parentheses(localization) AS localizations,
    CASE WHEN purity < 0.5 AND (SELECT max(purity) FROM report) > 0 THEN 'a precursor purity below 0.5' END AS left_out
FROM report
