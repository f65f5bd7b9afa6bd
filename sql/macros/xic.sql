-- An extracted ion chromatogram: one row an MS1 scan of `run`, in time order, with the summed
-- intensity of its points within `ppm` of `mz` (0 where there are none). Times are seconds, and
-- NULL leaves that end open. In a FAIMS run, filter or group the rows by `faims_cv`.
CREATE MACRO xic(run, mz, ppm := 10, rt_start_s := NULL, rt_end_s := NULL) AS TABLE
SELECT
    scans.rt_s,
    -- Summed in plain SQL, not by a kernel, so that the macro also works in catalog.duckdb.
    coalesce(
        list_sum(list_where(
            scans.intensity,
            [seen BETWEEN mz * (1 - ppm * 1e-6) AND mz * (1 + ppm * 1e-6) FOR seen IN scans.mz]
        )),
        0
    ) AS intensity,
    scans.spectrum_index,
    scans.faims_cv,
    scans.study
FROM spectra AS scans
WHERE scans.run = run
    AND scans.ms_level = 1
    AND scans.rt_s >= coalesce(rt_start_s::DOUBLE, '-infinity')
    AND scans.rt_s <= coalesce(rt_end_s::DOUBLE, 'infinity')
ORDER BY scans.study, scans.rt_s, scans.spectrum_index;
