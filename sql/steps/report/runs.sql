-- One row a run: its matches, mass errors, ions and label.
WITH errors AS (
    SELECT
        run,
        -- A precursor picked on a 13C peak is no error of mass.
        (precursor_mz - calc_mz) * charge AS off_da,
        1e6 * (off_da - round(off_da) * $neutron) / charge / calc_mz AS ppm
    FROM psms
    WHERE is_accepted AND abs(off_da) < 4.5
)
SELECT *
FROM (SELECT run, label FROM runs)
LEFT JOIN (
    SELECT run, count(*) FILTER (ms_level = 1) AS n_ms1, count(*) FILTER (ms_level > 1) AS n_msn
    FROM spectra
    GROUP BY run
) USING (run)
LEFT JOIN (
    SELECT run, count(*) AS n_matches, count(*) FILTER (is_accepted) AS n_accepted
    FROM psms
    GROUP BY run
) USING (run)
LEFT JOIN (
    SELECT run, median(ppm) AS error_ppm, if(count(ppm) > 2, _sd_from_mad(mad(ppm)), NULL) AS error_sd_ppm
    FROM errors
    GROUP BY run
) USING (run)
LEFT JOIN (
    SELECT
        run,
        count(DISTINCT (peptidoform, charge, fragment)) AS n_ions,
        count(DISTINCT (peptidoform, charge, fragment)) FILTER (is_transferred) AS n_transferred,
        count(DISTINCT protein) AS n_proteins
    FROM ion_quantities
    WHERE intensity IS NOT NULL
    GROUP BY run
) USING (run)
LEFT JOIN (
    SELECT run, channels, purity, f_mean FROM ms1_calibrations WHERE len(channels) > 1
) USING (run)
LEFT JOIN (
    SELECT run, list([channel, fill_rate::VARCHAR] ORDER BY channel[:3], channel DESC) AS fill
    FROM reporter_channels
    GROUP BY run
) USING (run)
LEFT JOIN (
    SELECT run, string_agg(DISTINCT condition, ', ' ORDER BY condition) AS conditions
    FROM samples
    GROUP BY run
) USING (run)
ORDER BY run
