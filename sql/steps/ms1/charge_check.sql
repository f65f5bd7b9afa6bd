-- A check on the envelope fit's standard errors: a peptide's charge states must give one ratio.
--
-- One row an ion and channel whose peptide has another charge state in the run. `charge_sd` is what
-- the run's charge states differ by beyond their errors, in log2, and is added to the error of all
-- its ratios. `conflict_se` is the least error of an ion that differs from the others by far more.
-- Reads: fits, run_labels.
WITH limits AS (
    SELECT
        0.455 AS median_chi_square,
        3 AS prior_pairs,  -- no extra error counts as much as this many pairs of charge states
        3 AS max_z
),

channels AS (
    SELECT
        run, peptidoform, charge, fit.channels[list_position(channels, reference)] AS below,
        list_position(channels, reference) AS reference_position,
        unnest(fit.channels) AS own
    FROM fits
    JOIN run_labels USING (run)
    WHERE method = 'envelope' AND reference IS NOT NULL
),

ratios AS (
    SELECT
        run, peptidoform, charge, own.channel,
        log2(own.intensity / below.intensity) AS log2_ratio,
        own.ratio_log2_se[reference_position] ^ 2 AS variance
    FROM channels
    WHERE own.intensity > 0 AND below.intensity > 0 AND own.ratio_log2_se[reference_position] > 0
),

-- Each ion is set against the most precise of its peptide's other charge states.
pairs AS (
    SELECT
        own.run, own.peptidoform, own.charge, own.channel,
        own.log2_ratio - other.log2_ratio AS difference,
        own.variance + other.variance AS variance
    FROM ratios AS own
    JOIN ratios AS other USING (run, peptidoform, channel)
    WHERE own.charge <> other.charge
    QUALIFY row_number() OVER (
        PARTITION BY own.run, own.peptidoform, own.channel, own.charge
        ORDER BY other.variance, other.charge
    ) = 1
),

-- The extra variance at which the median of difference^2 / variance is that of a chi-square.
run_errors AS (
    SELECT
        run,
        count(DISTINCT peptidoform) AS n_pairs,
        greatest(median(difference ^ 2 / median_chi_square - variance) / 2, 0) AS extra_variance,
        sqrt(extra_variance * (n_pairs - 1) / (n_pairs + prior_pairs)) AS charge_sd
    FROM pairs, limits
    GROUP BY run, prior_pairs
)

SELECT
    run, peptidoform, charge, channel, charge_sd,
    -- Which of the two is wrong is not known, so the interval of each is to reach the other.
    CASE WHEN difference ^ 2 > max_z ^ 2 * (variance + 2 * charge_sd ^ 2) THEN abs(difference) / 2 END
        AS conflict_se
FROM pairs
JOIN run_errors USING (run)
CROSS JOIN limits
