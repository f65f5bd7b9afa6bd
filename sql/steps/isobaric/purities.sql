-- Each MS2's purity: the precursor's signal over all the signal in its isolation window, and near its
-- ion mobility. Both are interpolated between the nearest MS1 scans before and after it that could
-- see the precursor. An MS2 has no row if neither scan shows its precursor.
-- Reads: spectra.
WITH headers AS MATERIALIZED (
    SELECT
        spectrum_index, ms_level, rt_s, faims_cv, polarity, scan_low_mz, scan_high_mz, mobility,
        isolation_low_mz, isolation_high_mz, precursor_mz, precursor_charge,
        -- MS1 scans are numbered, and an MS2 gets the number of the last one.
        count(*) FILTER (ms_level = 1) OVER (PARTITION BY faims_cv ORDER BY spectrum_index) AS turn
    FROM spectra
    WHERE ms_level <= 2 AND coalesce(frame = spectrum_index, true)  -- a frame counts as one scan
),

-- With one kind of MS1 scan, the two next to an MS2 will do. With several, a whole cycle is searched.
steps AS (
    SELECT unnest(range(1 - reach, 1 + reach)) AS step
    FROM (
        SELECT if(count(DISTINCT (polarity, scan_low_mz, scan_high_mz)) > 1, 16, 1) AS reach
        FROM headers
        WHERE ms_level = 1
    )
),

fragmented AS (
    SELECT headers.* REPLACE (turn + step AS turn), step
    FROM headers, steps
    WHERE ms_level = 2 AND isolation_high_mz > isolation_low_mz AND precursor_mz > 0
),

-- A scan that covers all of the isolation window goes before one that covers only the precursor.
neighbours AS (
    SELECT
        ms2.*,
        ms1.spectrum_index AS ms1_index,
        abs(ms1.rt_s - ms2.rt_s) AS apart_s
    FROM fragmented AS ms2
    JOIN headers AS ms1
        ON ms1.ms_level = 1 AND ms1.turn = ms2.turn AND ms1.faims_cv IS NOT DISTINCT FROM ms2.faims_cv
    WHERE coalesce(ms1.polarity = ms2.polarity, true)
        AND _covers(ms1.scan_low_mz, ms1.scan_high_mz, ms2.precursor_mz, ms2.precursor_mz)
    QUALIFY row_number() OVER (
        PARTITION BY ms2.spectrum_index, step > 0
        ORDER BY
            _covers(ms1.scan_low_mz, ms1.scan_high_mz, ms2.isolation_low_mz, ms2.isolation_high_mz) DESC,
            abs(step)
    ) = 1
),

-- Of an MS2's two MS1 scans, the one nearer in time has the greater weight.
sides AS (
    SELECT *, if(
        count(apart_s) OVER pair = 2, coalesce(1 - apart_s / nullif(sum(apart_s) OVER pair, 0), 0.5), 0.5
    ) AS weight
    FROM neighbours
    WINDOW pair AS (PARTITION BY spectrum_index)
),

-- Lists that are made in one pass over the same rows share their order.
windows_by_ms1 AS MATERIALIZED (
    SELECT
        ms1_index,
        list({
            'low_mz': isolation_low_mz, 'high_mz': isolation_high_mz,
            'precursor_mz': precursor_mz, 'charge': precursor_charge, 'mobility': mobility
        }) AS windows,
        list(spectrum_index) AS ms2_indexes,
        list(weight) AS weights
    FROM sides
    GROUP BY ms1_index
),

-- The one mobility of a scan that is a whole frame says nothing about its points.
resolved_frames AS (
    SELECT DISTINCT frame FROM spectra WHERE ms_level = 1 AND frame <> spectrum_index
),

signals AS (
    SELECT
        unnest(ms2_indexes) AS spectrum_index,
        unnest(weights) AS weight,
        unnest(_isolated_signal(
            mz, intensity, is_centroid,
            coalesce(peak_mobility, CASE WHEN EXISTS (FROM resolved_frames)
                THEN list_resize([]::DOUBLE[], len(mz), mobility)
            END),
            windows
        )) AS signal
    FROM spectra
    JOIN windows_by_ms1 ON ms1_index = coalesce(frame, spectra.spectrum_index)
    WHERE ms_level = 1
)

-- A frame has many rows, whose sum must not depend on their order.
SELECT
    spectrum_index,
    list_sum(list_sort(list(weight * signal.precursor)))
        / list_sum(list_sort(list(weight * signal.total))) AS purity
FROM signals
GROUP BY spectrum_index
HAVING sum(weight * signal.precursor) > 0
