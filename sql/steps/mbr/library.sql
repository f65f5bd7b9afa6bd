-- The ions that the runs of each fraction can be given: those identified in it or next to it, with
-- their times on the common scale and the variance of those times, and their ion mobility.
-- Reads: donors, donor_targets, aligned_runs, knots.
WITH aligned_donors AS (
    SELECT
        donors.* REPLACE (mobility / mobility_scale AS mobility), fraction, sd_s, fraction_sd_s,
        knots.common_s + (rt_s - knots.own_s) * knots.slope AS common_s
    FROM donors
    JOIN aligned_runs USING (run)
    ASOF JOIN knots ON knots.run = donors.run AND rt_s >= knots.own_s
),

offers AS (
    SELECT
        donor.* REPLACE (own.fraction AS fraction),
        sd_s ^ 2 + CASE donor.fraction - own.fraction
            WHEN 1 THEN donor.fraction_sd_s ^ 2
            WHEN -1 THEN own.fraction_sd_s ^ 2
            ELSE 0
        END AS variance
    FROM aligned_donors AS donor
    JOIN (SELECT DISTINCT fraction, fraction_sd_s FROM aligned_runs) AS own
        ON abs(own.fraction - donor.fraction) <= 1
),

-- All charges of a peptide elute together. Where its runs disagree by more than their alignments
-- explain, that widens the search, up to a standard deviation of a minute. The interquartile range
-- of a normal distribution is 1.349 standard deviations.
times AS (
    SELECT
        fraction,
        peptidoform,
        median(common_s) AS common_s,
        greatest(
            median(variance),
            least((quantile_cont(common_s, 0.75) - quantile_cont(common_s, 0.25)) / 1.349, 60) ^ 2
        ) AS variance
    FROM offers
    GROUP BY ALL
),

forms AS (
    SELECT DISTINCT fraction, sequence, peptidoform, labelled_peptidoform, charge, faims_cv FROM offers
),

-- An ion may have several conformers, so one donor's value is taken, and no mean between two.
mobilities AS (
    SELECT fraction, peptidoform, charge, quantile_disc(mobility, 0.5) AS mobility
    FROM offers
    GROUP BY ALL
),

patterns AS (
    SELECT DISTINCT ON (labelled_peptidoform, charge) labelled_peptidoform, charge, mz, share
    FROM donor_targets
)

FROM forms
JOIN times USING (fraction, peptidoform)
JOIN mobilities USING (fraction, peptidoform, charge)
JOIN patterns USING (labelled_peptidoform, charge)
