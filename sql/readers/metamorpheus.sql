-- One row a PSM of MetaMorpheus.
-- Reads: report.
SELECT
    run, scan, charge, is_decoy, score, q_value,
    rt_min * 60 AS rt_s,
    observed_mz AS precursor_mz,
    peptide AS peptidoform,
    mass AS reported_mass,
    names_in(protein, '|') AS proteins,
    'MetaMorpheus score' AS score_name,
    true AS higher_is_better
FROM report
