-- One row a spectrum's PSM, with its q-value and whether it passes $fdr as a target.
-- A PSM for which no q-value can be had is accepted, unless its engine rejects it.
-- Reads: best_psms, q_values, search_results, links.
WITH decided AS (
    SELECT
        id, run, spectrum, searches_of_run, basis, score_name, higher_is_better, sort_key, score_key,
        if(basis = 'engine', psm.q_value, q_values.q_value) AS q,
        NOT is_decoy AND CASE
            WHEN q IS NOT NULL THEN q <= $fdr
            WHEN basis = 'no decoys' OR is_unscored THEN is_rejected IS NOT TRUE
            ELSE false
        END AS is_accepted
    FROM best_psms AS psm
    LEFT JOIN q_values USING (id)
),
-- Of several searches' PSMs of one spectrum, the one with the lowest q-value is kept.
kept AS (
    FROM decided WHERE searches_of_run = 1
    UNION ALL
    FROM decided WHERE searches_of_run > 1
    QUALIFY row_number() OVER (
        PARTITION BY run, spectrum ORDER BY q NULLS LAST, is_accepted DESC, score_name
    ) = 1
)
SELECT
    psm.run,
    spectrum_index,
    link,
    sequence,
    peptidoform,
    coalesce(psm.charge, links.charge) AS charge,
    calc_mass / coalesce(psm.charge, links.charge) + $proton AS calc_mz,
    coalesce(psm.precursor_mz, links.precursor_mz) AS precursor_mz,
    coalesce(links.rt_s, psm.rt_s) AS rt_s,
    proteins,
    is_decoy,
    score,
    nullif(psm.score_name, '') AS score_name,
    q AS q_value,
    is_accepted,
    coalesce(psm.mobility, links.mobility) AS mobility,
    -- These are not stored.
    id,
    basis,
    kept.higher_is_better,
    sort_key,
    score_key,
    lacks_proteins,
    probability,
    is_protein_c_term,
    peptide_q_value,
    protein_q_value
FROM search_results AS psm
JOIN kept USING (id)
LEFT JOIN links USING (id)
