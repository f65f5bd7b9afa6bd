-- One row a PSM of quantms' Parquet. The spectrum is a native id, a scan number, or a list of one.
-- Reads: report.
SELECT
    run, charge, mobility, is_decoy,
    regexp_replace(spectrum, '^\[(\d+)\]$', '\1') AS spectrum,
    time * $seconds AS rt_s,
    observed_mz AS precursor_mz,
    peptide AS peptidoform,
    calculated_mz AS reported_mz,
    names_in(protein, ';') AS proteins,
    q_value,
    protein_q_value,
    1 - pep AS probability
FROM report
