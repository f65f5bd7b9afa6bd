-- `sought_ions` with each peptide's f from the labelled-only run $run (Ye et al., 2010), else with that
-- run's mean for peptides of the same last residue, else with its mean over all.
WITH measured AS (
    SELECT sequence, list_avg(list_sort(list(fit.f))) AS f
    FROM fitted
    JOIN sought_ions USING (run, peptidoform, charge)
    WHERE run = $run AND fit.f IS NOT NULL
    GROUP BY sequence
),
by_residue AS (
    SELECT sequence[-1] AS residue, list_avg(list_sort(list(f))) AS f FROM measured GROUP BY residue
)
SELECT sought_ions.* REPLACE (
    CASE WHEN run != $run THEN
        coalesce(measured.f, by_residue.f, (SELECT list_avg(list_sort(list(f))) FROM measured))
    END AS known_f
)
FROM sought_ions
LEFT JOIN measured USING (sequence)
LEFT JOIN by_residue ON residue = sought_ions.sequence[-1]
