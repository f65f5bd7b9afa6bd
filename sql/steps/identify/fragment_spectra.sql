-- The spectra that a match can belong to, without their peaks.
SELECT
    run, spectrum_index, native_id, scan, title, rt_s,
    precursor_mz, precursor_charge, isolation_low_mz, isolation_high_mz,
    row_number() OVER (PARTITION BY run ORDER BY spectrum_index) - 1 AS fragment_index
FROM spectra
WHERE ms_level > 1
