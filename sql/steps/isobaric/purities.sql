-- Each MS2's purity: the precursor's signal over all the signal in its isolation window. Both are
-- interpolated between the MS1 scans before and after it, at its FAIMS voltage. An MS2 has no row
-- if neither scan shows its precursor.
-- Reads: spectra.
WITH headers AS (
    SELECT
        spectrum_index, ms_level, rt_s, faims_cv,
        isolation_low_mz, isolation_high_mz, precursor_mz, precursor_charge,
        CASE WHEN ms_level = 1 THEN {'spectrum_index': spectrum_index, 'rt_s': rt_s} END AS ms1
    FROM spectra
    WHERE ms_level <= 2
),

bracketed AS (
    SELECT
        * EXCLUDE (ms1),
        last_value(ms1 IGNORE NULLS) OVER (PARTITION BY faims_cv ORDER BY spectrum_index) AS before,
        last_value(ms1 IGNORE NULLS) OVER (PARTITION BY faims_cv ORDER BY spectrum_index DESC) AS after
    FROM headers
),

-- Of an MS2's two MS1 scans, the one nearer in time has the greater weight.
sides AS (
    SELECT
        *,
        unnest([before.spectrum_index, after.spectrum_index]) AS ms1_index,
        unnest([1 - progress, progress]) AS weight
    FROM (
        SELECT *, coalesce((rt_s - before.rt_s) / nullif(after.rt_s - before.rt_s, 0), 0.5) AS progress
        FROM bracketed
        WHERE ms_level = 2 AND isolation_high_mz > isolation_low_mz AND precursor_mz > 0
    )
),

-- Lists that are made in one pass over the same rows share their order.
windows_by_ms1 AS MATERIALIZED (
    SELECT
        ms1_index,
        list({
            'low_mz': isolation_low_mz, 'high_mz': isolation_high_mz,
            'precursor_mz': precursor_mz, 'charge': precursor_charge
        }) AS windows,
        list(spectrum_index) AS ms2_indexes,
        list(least(greatest(weight, 0), 1)) AS weights
    FROM sides
    WHERE ms1_index IS NOT NULL
    GROUP BY ms1_index
),

signals AS (
    SELECT
        unnest(ms2_indexes) AS spectrum_index,
        unnest(weights) AS weight,
        unnest(isolated_signal(mz, intensity, is_centroid, windows)) AS signal
    FROM spectra
    JOIN windows_by_ms1 ON ms1_index = spectra.spectrum_index
    WHERE ms_level = 1
)

SELECT spectrum_index, sum(weight * signal.precursor) / sum(weight * signal.total) AS purity
FROM signals
GROUP BY spectrum_index
HAVING sum(weight * signal.precursor) > 0
