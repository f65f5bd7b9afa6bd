-- One row a Sage PSM of rank 1. Its times are minutes, and a decoy has the label -1.
-- Reads: cells.
SELECT
    run,
    spectrum,
    rt_min * 60 AS rt_s,
    mobility,
    observed_mass / charge + $proton AS precursor_mz,
    charge,
    peptide AS peptidoform,
    calculated_mass AS reported_mass,
    names_in(proteins, ';') AS proteins,
    coalesce(label = -1, is_decoy) AS is_decoy,
    score,
    $score_name AS score_name,
    true AS higher_is_better,
    q_value,
    peptide_q_value,
    protein_q_value
FROM cells
WHERE coalesce(rank, 1) = 1
