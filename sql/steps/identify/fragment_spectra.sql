-- The spectra that a match can belong to, without their peaks.
SELECT
    run, spectrum_index, native_id, title, rt_s,
    -- An id may hold a number that engines take for the scan, though it is none, or is not unique.
    coalesce(scan, try_cast(regexp_extract(native_id, '(?:scan|spectrum)=(\d+)', 1) AS INTEGER))
        AS scan,
    precursor_mz, precursor_charge, isolation_low_mz, isolation_high_mz,
    row_number() OVER (PARTITION BY run ORDER BY spectrum_index) - 1 AS fragment_index
FROM spectra
WHERE ms_level > 1
