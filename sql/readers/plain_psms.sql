-- One row a PSM of the plain table of identifications.
-- Reads: cells.
SELECT
    run,
    scan,
    coalesce(rt_s, rt_min * 60) AS rt_s,
    precursor_mz,
    charge,
    peptide AS peptidoform,
    names_in(protein, ';') AS proteins,
    is_decoy,
    score,
    CASE WHEN score IS NOT NULL THEN 'score' END AS score_name,
    q_value
FROM cells
