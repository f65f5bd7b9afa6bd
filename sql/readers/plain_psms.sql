-- One row a PSM of the plain table of identifications.
-- Reads: cells.
SELECT
    run, scan, precursor_mz, mobility, charge, is_decoy, score, q_value,
    coalesce(rt_s, rt_min * 60) AS rt_s,
    peptide AS peptidoform,
    names_in(protein, ';') AS proteins,
    CASE WHEN score IS NOT NULL THEN 'score' END AS score_name
FROM cells
