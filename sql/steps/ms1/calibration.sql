-- A run's row of `ms1_calibrations`. `sample` has one row, with a list of some ions' traces. $ppm is
-- the tolerance that the user has fixed, and the other parameters are the run's row of `run_labels`.
-- Reads: sample, spectra.
WITH given AS (
    SELECT to_json({
        'tolerance_ppm': $ppm::DOUBLE,
        'is_unit_resolution': $is_unit_resolution::BOOLEAN,
        'low_mz': min(mz[1]),
        'high_mz': max(mz[-1])
    }) AS settings
    FROM spectra
    WHERE ms_level = 1 AND rt_s IS NOT NULL
),

estimated AS MATERIALIZED (
    SELECT envelope_calibration(ions, (SELECT settings::VARCHAR FROM given)) AS calibration
    FROM sample
)

SELECT
    $run::VARCHAR AS run,
    $label::VARCHAR AS label,
    $channels::VARCHAR[] AS channels,
    unnest(if(
        $is_exchanged,
        calibration,
        struct_update(calibration, f_mean := NULL::DOUBLE[], f_sd := NULL::DOUBLE[])
    ))
FROM estimated
