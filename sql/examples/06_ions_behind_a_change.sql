-- Do a protein's peptides agree with it? Each ion's own fold change beside the protein's, and
-- whether the ion was used. An ion's own is shown for contrasts of two conditions.
WITH effect AS (
    FROM protein_effects
    WHERE log2fc IS NOT NULL
    ORDER BY p_value, study, contrast, protein  -- the most significant change; or choose one with WHERE
    LIMIT 1
),
ion_changes AS (
    SELECT
        study, protein, contrast, peptidoform, charge, fragment, log2fc,
        avg(log2_intensity) FILTER (condition = numerator)
            - avg(log2_intensity) FILTER (condition = denominator) AS ion_log2fc
    FROM effect
    JOIN ion_values USING (study, protein)
    JOIN (SELECT DISTINCT study, sample, condition FROM samples) USING (study, sample)
    GROUP BY ALL
)
SELECT
    study, protein, contrast, peptidoform, ion_changes.charge, ion_changes.fragment,
    round(log2fc, 2) AS protein_log2fc,
    round(ion_log2fc, 2) AS ion_log2fc,
    round(weight, 2) AS weight,
    reason
FROM ion_changes
JOIN ion_selection USING (study, protein, peptidoform)
WHERE ion_changes.charge IS NOT DISTINCT FROM ion_selection.charge
    AND ion_changes.fragment IS NOT DISTINCT FROM ion_selection.fragment
ORDER BY ion_selection.weight DESC, peptidoform, ion_changes.charge, ion_changes.fragment;
