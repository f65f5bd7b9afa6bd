-- One row an accepted PSM. A spectrum without a native id, as in MGF, is named by its position.
-- Reads: psms, spectra, mztab_assays.
SELECT
    sequence, peptidoform, charge, proteins, score, q_value, p.rt_s, p.precursor_mz, calc_mz,
    'ms_run[' || ms_run || ']:'
        || if(native_id LIKE '%=%', native_id, 'index=' || spectrum_index) AS spectra_ref
FROM psms AS p
LEFT JOIN (SELECT DISTINCT run, ms_run FROM mztab_assays) USING (run)
LEFT JOIN (SELECT study, run, spectrum_index, native_id FROM spectra WHERE ms_level > 1)
    USING (study, run, spectrum_index)
WHERE study = $study AND is_accepted
ORDER BY run, spectrum_index, p.rt_s, peptidoform, charge, score
