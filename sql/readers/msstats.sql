-- One row an intensity of an MSstats or MSstatsTMT table.
-- Reads: report, reporter_names.
SELECT
    run,
    coalesce(reporter_names.spelled, CASE WHEN $is_labelled THEN isotope END) AS channel,
    protein,
    peptide,
    charge,
    fragment_name(ion, product_charge) AS fragment,
    psm,
    intensity
FROM report
LEFT JOIN reporter_names ON reporter_names.given = reporter
ORDER BY row
