-- For each MS1 scan, the isolation windows of the MS2 spectra on either side of it at its FAIMS
-- voltage. Of an MS2's two scans, the one nearer in time has the greater weight.
WITH bracketed AS (
    SELECT
        * EXCLUDE (ms1),
        last_value(ms1 IGNORE NULLS) OVER (PARTITION BY faims_cv ORDER BY spectrum_index) AS before,
        last_value(ms1 IGNORE NULLS) OVER (PARTITION BY faims_cv ORDER BY spectrum_index DESC) AS after
    FROM (
        SELECT
            spectrum_index, ms_level, rt_s, faims_cv,
            isolation_low_mz, isolation_high_mz, precursor_mz, precursor_charge,
            CASE WHEN ms_level = 1 THEN {'spectrum_index': spectrum_index, 'rt_s': rt_s} END AS ms1
        FROM spectra
        WHERE ms_level <= 2
    )
),
fragments AS (
    SELECT
        *,
        coalesce((rt_s - before.rt_s) / nullif(after.rt_s - before.rt_s, 0), 0.5) AS progress
    FROM bracketed
    WHERE ms_level = 2 AND isolation_high_mz > isolation_low_mz AND precursor_mz > 0
),
sides AS (
    SELECT
        *,
        unnest([before.spectrum_index, after.spectrum_index]) AS ms1_index,
        unnest([1 - progress, progress]) AS weight
    FROM fragments
)
SELECT
    ms1_index,
    list(
        {
            'low_mz': isolation_low_mz, 'high_mz': isolation_high_mz,
            'precursor_mz': precursor_mz, 'charge': precursor_charge
        }
    ) AS windows,
    -- Lists made in one pass over the same rows share their order.
    list(spectrum_index) AS ms2_indexes,
    list(least(greatest(weight, 0), 1)) AS weights
FROM sides
WHERE ms1_index IS NOT NULL
GROUP BY ms1_index
