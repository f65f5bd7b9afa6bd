-- Where to look for the ions whose PSM names no FAIMS voltage of the run's MS1 scans: at each
-- voltage, for 15 s to each side, at the main isotopes of all the $channels of the label $scheme.
-- Reads: chosen_psms, scan_ranges.
WITH open_ions AS MATERIALIZED (
    SELECT run, peptidoform, labelled_peptidoform, charge, rt_s, unnest($channels) AS channel
    FROM chosen_psms
    ANTI JOIN scan_ranges ON scan_ranges.faims_cv IS NOT DISTINCT FROM chosen_psms.faims_cv
),

isotopes AS (
    SELECT
        run, peptidoform, charge, rt_s,
        list_sort(flatten(list(
            main_isotopes(apply_label(labelled_peptidoform, $scheme, channel), charge, 0.75).mz
        ))) AS mz
    FROM open_ions
    GROUP BY ALL
)

SELECT
    run, peptidoform, charge, faims_cv, mz,
    NULL::DOUBLE AS mobility,
    rt_s - 15 AS rt_start_s,
    rt_s + 15 AS rt_end_s
FROM isotopes
JOIN scan_ranges USING (run)
