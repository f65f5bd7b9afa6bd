-- One row an identified ion of a run. An ion's signal differs between FAIMS voltages, so every run
-- that has it measures the ion at the voltage where it was identified most often.
WITH votes AS (
    SELECT peptidoform, charge, faims_cv, count(*) AS n_runs FROM chosen_matches GROUP BY ALL
)

SELECT run, sequence, peptidoform, peptidoform AS labelled_peptidoform, charge, votes.faims_cv, rt_s
FROM chosen_matches
JOIN votes USING (peptidoform, charge)
WHERE EXISTS (
    FROM run_voltages AS v
    WHERE v.run = chosen_matches.run AND v.faims_cv IS NOT DISTINCT FROM votes.faims_cv
)
QUALIFY row_number() OVER (
    PARTITION BY run, peptidoform, charge ORDER BY n_runs DESC, votes.faims_cv
) = 1
