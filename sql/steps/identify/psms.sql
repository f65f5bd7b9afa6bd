-- The rows of `psms`. A linked spectrum's time wins over the file's.
SELECT
    run,
    spectrum_index,
    link,
    sequence,
    peptidoform,
    coalesce(m.charge, links.charge) AS charge,
    calc_mass / coalesce(m.charge, links.charge) + $proton AS calc_mz,
    coalesce(m.precursor_mz, links.precursor_mz) AS precursor_mz,
    coalesce(links.rt_s, m.rt_s) AS rt_s,
    proteins,
    m.is_decoy,
    score,
    nullif(m.score_name, '') AS score_name,
    verdicts.q_value,
    is_accepted
FROM reported AS m
JOIN verdicts USING (id)
LEFT JOIN links USING (id)
ORDER BY run, spectrum_index, id
