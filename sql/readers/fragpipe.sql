-- One row a PSM of FragPipe. `spectrum` is run.scan.scan.charge, but its last part may be 0.
-- Reads: report.
SELECT
    spectrum,
    rt_s,
    mobility,
    observed_mz AS precursor_mz,
    charge,
    peptide AS peptidoform,
    calculated_mass AS reported_mass,
    names_in(concat_ws(',', protein, other_proteins), ',') AS proteins,
    is_decoy,
    coalesce(probability, hyperscore) AS score,
    CASE WHEN probability IS NULL THEN 'hyperscore' ELSE 'probability' END AS score_name,
    true AS higher_is_better,
    q_value,
    localizations_in_parentheses(localization) AS localizations
FROM report
