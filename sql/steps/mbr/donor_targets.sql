-- Where to look for the elution peak of each identified ion: at the isotopes that hold 95% of its
-- pattern, for 90 s to each side of its PSM.
-- Reads: identified_ions.
WITH patterns AS MATERIALIZED (
    SELECT *, main_isotopes(labelled_peptidoform, charge, 0.95) AS isotopes
    FROM (SELECT DISTINCT labelled_peptidoform, charge FROM identified_ions)
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility, rt_s,
    -- The m/z below the first isotope must be empty: a peak there shows that the others are later
    -- isotopes of a lighter ion.
    list_prepend(isotopes.mz[1] - 1.00335 / abs(charge), isotopes.mz) AS mz,
    list_prepend(0, isotopes.share) AS share,
    rt_s - 90 AS rt_start_s,
    rt_s + 90 AS rt_end_s
FROM identified_ions
JOIN patterns USING (labelled_peptidoform, charge)
WHERE len(isotopes.mz) > 0
