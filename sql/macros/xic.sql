-- An extracted ion chromatogram: one row an MS1 scan of `run` that covered `mz`, in time order, with
-- the summed intensity of its points within `ppm` (0 where there are none). Times are seconds, and
-- NULL leaves that end open. In a FAIMS run, filter or group the rows by `faims_cv`. In a run that
-- switches polarity the positive scans are taken, unless `polarity` is -1. With ion mobility a row is
-- a frame, summed from `mobility_low` to `mobility_high`.
CREATE MACRO xic(
    run, mz, ppm := 10, rt_start_s := NULL, rt_end_s := NULL,
    polarity := NULL, mobility_low := NULL, mobility_high := NULL
) AS TABLE
WITH summed AS (
    SELECT
        scans.study, scans.spectrum_index, scans.rt_s, scans.faims_cv, scans.frame,
        scans.polarity AS own_polarity, scans.scan_low_mz, scans.scan_high_mz,
        -- Summed in plain SQL, not by a kernel, so that the macro also works in catalog.duckdb.
        list_sum(list_where(
            scans.intensity,
            CASE WHEN mobility_low IS NULL AND mobility_high IS NULL
                THEN [seen BETWEEN mz * (1 - ppm * 1e-6) AND mz * (1 + ppm * 1e-6) FOR seen IN scans.mz]
                ELSE list_transform(scans.mz, lambda seen, i:
                    seen BETWEEN mz * (1 - ppm * 1e-6) AND mz * (1 + ppm * 1e-6)
                    AND (coalesce(scans.peak_mobility[i], scans.mobility) < mobility_low::DOUBLE) IS NOT TRUE
                    AND (coalesce(scans.peak_mobility[i], scans.mobility) > mobility_high::DOUBLE) IS NOT TRUE
                )
            END
        )) AS total
    FROM spectra AS scans
    WHERE scans.run = run
        AND scans.ms_level = 1
        AND scans.rt_s >= coalesce(rt_start_s::DOUBLE, '-infinity')
        AND scans.rt_s <= coalesce(rt_end_s::DOUBLE, 'infinity')
),
seeing AS (
    FROM summed
    QUALIFY own_polarity IS DISTINCT FROM
            -coalesce(polarity::INTEGER, max(coalesce(own_polarity, 1)) OVER (PARTITION BY study))
        -- A peak beyond a scan's only window shows that the window is stated too narrowly.
        AND (scan_low_mz IS NULL OR (len(scan_low_mz) = 1 AND total > 0) OR list_bool_or(
            list_transform(scan_low_mz, lambda edge, nth: mz BETWEEN edge AND scan_high_mz[nth])
        ))
)
SELECT
    min(rt_s) AS rt_s,
    coalesce(list_sum(list(total ORDER BY seeing.spectrum_index)), 0) AS intensity,
    coalesce(frame, seeing.spectrum_index) AS spectrum_index,
    faims_cv,
    study
FROM seeing
GROUP BY study, faims_cv, coalesce(frame, seeing.spectrum_index)
ORDER BY study, 1, 3;
