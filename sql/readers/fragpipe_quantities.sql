-- One row an intensity of IonQuant. An ion has a row for each FAIMS voltage. These are kept apart as
-- fragments are, since a sum would be far too low in a sample that lacks one.
-- Reads: report.
SELECT
    run, channel, protein, other_proteins, peptide, charge, intensity,
    CASE WHEN try_cast(replace(voltage, ',', '.') AS DOUBLE) <> 0 THEN 'FAIMS ' || voltage END AS fragment,
    match_type = 'MBR' AS is_transferred,
    localizations_in_parentheses(localization) AS localizations
FROM report
