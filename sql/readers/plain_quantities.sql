-- One row an intensity of a plain table, long or wide. Skyline's pivoted reports are read as wide ones.
-- Reads: report.
SELECT
    run, channel, protein, peptide, psm, intensity,
    CASE WHEN charge > 0 THEN charge END AS charge,
    fragment_name(fragment, product_charge) AS fragment,
    overall_localization(site_confidence) AS localizations,
    coalesce(
        above(q_value, 0.01, 'a q-value'),
        CASE WHEN lower(is_quantitative) = 'false' THEN 'a transition that is not quantitative' END
    ) AS left_out
FROM report
