-- One row an area of a Skyline report. A transition without results has no run.
-- Reads: report.
SELECT
    run,
    protein,
    peptide,
    charge,
    fragment_name(ion, product_charge) AS fragment,
    CASE WHEN $is_labelled THEN coalesce(pivoted, isotope) END AS channel,
    area AS intensity,
    coalesce(
        CASE WHEN lower(is_quantitative) = 'false' THEN 'a transition that is not quantitative' END,
        above(q_value, 0.01, 'a detection q-value')
    ) AS left_out
FROM (
    SELECT *, unnest($channels::VARCHAR[]) AS pivoted, unnest(intensities) AS area
    FROM report
)
WHERE run IS NOT NULL AND is_decoy IS NOT true AND protein IS DISTINCT FROM 'Decoys'
