-- One row an intensity of one of MaxQuant's tables. The features of one ion in a run are parts of its
-- signal. With a label, `psm` keeps the channels of each feature or spectrum together. The tables of
-- peptides and proteins have no charge: MaxQuant has summed their values already.
-- Reads: report.
SELECT
    run, channel, protein, charge, intensity, is_contaminant,
    maxquant_peptide(peptide) AS peptide,
    localizations_in_parentheses(localization) AS localizations,
    CASE WHEN channel IS NOT NULL AND charge IS NOT NULL THEN (row + 1)::VARCHAR END AS psm,
    -- MULTI-MATCH-MSMS is a match between runs too: the spectrum that it names was not identified.
    type ILIKE '%-MATCH%' OR type ILIKE 'by matching' AS is_transferred,
    contains(groups, ';') OR lower(is_unique) = 'no' AS is_shared,
    CASE WHEN is_by_site THEN 'a protein that is identified only by a modified site' END AS left_out
FROM report
