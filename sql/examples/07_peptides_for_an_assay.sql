-- Which peptides should a targeted assay follow? For each protein that changes, its three ions
-- that count most in its abundance, with the m/z and the time to look for them at.
WITH best AS (
    SELECT study, protein, peptidoform, charge, weight
    FROM ion_selection
    SEMI JOIN (FROM protein_effects WHERE q_value < 0.05) USING (study, protein)
    WHERE is_selected
    QUALIFY row_number() OVER (
        PARTITION BY study, protein ORDER BY weight DESC, peptidoform, charge
    ) <= 3
)
SELECT
    study, protein, peptidoform, charge,
    round(weight, 2) AS weight,
    round(any_value(calc_mz), 4) AS mz,
    round(median(rt_s) / 60, 2) AS rt_min
FROM best
JOIN psms USING (study, peptidoform, charge)
WHERE is_accepted
GROUP BY study, protein, peptidoform, charge, best.weight
ORDER BY study, protein, best.weight DESC, peptidoform, charge;
