-- One row an ion, run and channel: the sum of the ion's spectra that pass the filters, with its
-- standard error. If none passes, it is the sum of them all, with their flags, and is not usable.
-- Reads: flagged_spectra, plexes, peptides.
WITH identified_spectra AS (
    SELECT
        *,
        len(flags) = 0 AS passes,
        bool_or(passes) OVER (PARTITION BY run, peptidoform, charge) AS is_usable
    FROM flagged_spectra
    WHERE peptidoform IS NOT NULL
),

gathered AS (
    SELECT
        run, peptidoform, charge, is_usable,
        min(sequence) AS sequence,
        arg_max(rt_s, (passes, mean_amount, rt_s)) AS rt_s,  -- of the strongest spectrum
        -- Sorted, so that the sums repeat exactly.
        list_sort(list(amounts) FILTER (passes = is_usable AND amounts IS NOT NULL)) AS amount_lists,
        CASE
            WHEN NOT is_usable THEN list_sort(list_distinct(flatten(list(flags))))
            WHEN bool_or(NOT passes AND mean_amount IS NOT NULL) THEN ['spectra_filtered']
        END AS flags
    FROM identified_spectra
    GROUP BY run, peptidoform, charge, is_usable
),

ions AS MATERIALIZED (
    SELECT *, sum_reporters(amount_lists) AS sums FROM gathered
),

-- The variance of a reporter's log2 intensity is modelled as steady + counting / intensity. It is
-- learnt from ions with several spectra: between two of them, a channel's log ratio over the
-- reference differs by the noise of four reporters. No other variance model in isostore fits here,
-- as the others need either an elution profile or replicate samples.
spectrum_pairs AS (
    SELECT run, reference, is_used, amount_lists[1] AS one, amount_lists[-1] AS other
    FROM ions
    JOIN plexes USING (run)
    WHERE is_usable AND len(amount_lists) > 1
),

differences AS (
    SELECT
        run,
        unnest(is_used) AND generate_subscripts(one, 1) <> reference AS is_counted,
        abs(log2(unnest(one) / one[reference] / (unnest(other) / other[reference]))) AS difference,
        1 / unnest(one) + 1 / one[reference] + 1 / unnest(other) + 1 / other[reference] AS weakness
    FROM spectrum_pairs
),

thirds AS (
    SELECT *, ntile(3) OVER (PARTITION BY run ORDER BY weakness, difference) AS third
    FROM differences
    WHERE is_counted AND difference IS NOT NULL
),

-- The line goes through the robust variances of the strongest and of the weakest third.
noise_points AS (
    SELECT
        run,
        median(weakness) FILTER (third = 1) AS x_strong,
        median(weakness) FILTER (third = 3) AS x_weak,
        _sd_from_mad(median(difference) FILTER (third = 1)) ** 2 AS y_strong,
        _sd_from_mad(median(difference) FILTER (third = 3)) ** 2 AS y_weak
    FROM thirds
    GROUP BY run
    HAVING count(*) >= 60  -- 20 in each third give a standard deviation to about a quarter
),

noise AS (
    SELECT
        run,
        greatest((y_weak - y_strong) / nullif(x_weak - x_strong, 0), 0) AS counting,
        greatest(y_strong - counting * x_strong, 0) / 4 AS steady
    FROM noise_points
),

ion_channels AS (
    SELECT
        run, sequence, peptidoform, charge, rt_s, is_usable, counting,
        list_concat(flags, CASE WHEN is_shared THEN ['shared'] END) AS ion_flags,
        steady / nullif(sums.effective_spectra, 0) AS steady_variance,
        unnest(channels) AS channel,
        unnest(is_used) AS is_channel_used,
        unnest(sums.intensity) AS intensity,
        unnest(sums.observed) AS observed
    FROM ions
    JOIN plexes USING (run)
    LEFT JOIN noise USING (run)
    LEFT JOIN peptides USING (sequence)
)

SELECT
    run, channel, sequence, peptidoform, charge, intensity, rt_s, ion_flags,
    sqrt(nullif(steady_variance + counting / observed, 0)) AS log2_se,
    is_usable AND is_channel_used AS is_usable,
    is_usable AND is_channel_used AND intensity IS NULL AS is_undetected,
    CASE
        WHEN NOT is_channel_used THEN ['empty_channel']
        WHEN intensity > observed * (1 + 1e-9) THEN ['partial']
    END AS channel_flags
FROM ion_channels
