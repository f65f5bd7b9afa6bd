-- One row an ion, run and channel, with the variance of its log2 intensity and its flags, and the
-- same of its reference channel.
WITH spread AS (
    SELECT
        run,
        peptides.protein,
        sequence,
        peptidoform,
        charge,
        rt_s,
        is_usable,
        nullif(array_to_string(flags || if(is_shared, ['shared'], []), ','), '') AS ion_flag,
        steady / nullif(sums.effective_spectra, 0) AS steady_variance,
        counting,
        channels[reference] AS reference_channel,
        sums.intensity[reference] AS reference_intensity,
        sums.observed[reference] AS reference_observed,
        unnest(channels) AS channel,
        unnest(is_used) AS is_channel_used,
        unnest(sums.intensity) AS intensity,
        unnest(sums.observed) AS observed
    FROM summed_ions
    JOIN plexes USING (run)
    LEFT JOIN reporter_noise USING (run)
    LEFT JOIN peptides USING (sequence)
)
SELECT
    * EXCLUDE (is_usable, ion_flag, steady_variance, counting, observed, reference_observed),
    is_usable AND is_channel_used AS is_usable,
    nullif(steady_variance + counting / observed, 0) AS variance,
    steady_variance + counting / reference_observed AS reference_variance,
    nullif(
        concat_ws(
            ',',
            ion_flag,
            CASE
                WHEN NOT is_channel_used THEN 'empty_channel'
                WHEN intensity IS NULL AND is_usable THEN 'not_detected'
                WHEN intensity > observed * (1 + 1e-9) THEN 'partial'
            END
        ),
        ''
    ) AS flag
FROM spread
