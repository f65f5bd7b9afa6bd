-- Where to look for the peak of each identified ion: a minute and a half around its match.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s, mz, share,
    rt_s - 90 AS rt_start_s,
    rt_s + 90 AS rt_end_s
FROM to_transfer
JOIN ion_patterns USING (labelled_peptidoform, charge)
