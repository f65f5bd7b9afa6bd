-- What the runs of each fraction can be given: the ions identified in it or next to it, with their
-- times on the common scale and the variance of those.
WITH placed AS (
    SELECT
        donors.*, place, spread_s, step_spread_s,
        knots.common_s + (rt_s - knots.own_s) * knots.slope AS common_s
    FROM donors
    JOIN alignments USING (run)
    ASOF JOIN knots ON knots.run = donors.run AND rt_s >= knots.own_s
),

offered AS (
    SELECT
        placed.* REPLACE (own.place AS place),
        spread_s ^ 2 + CASE placed.place - own.place
            WHEN 1 THEN placed.step_spread_s ^ 2
            WHEN -1 THEN own.step_spread_s ^ 2
            ELSE 0
        END AS variance
    FROM placed
    JOIN (SELECT DISTINCT place, step_spread_s FROM alignments) AS own
        ON abs(own.place - placed.place) <= 1
),

-- All charges of a peptide elute together. Where its runs disagree by more than their alignments
-- explain, that widens the search, up to a standard deviation of a minute.
times AS (
    SELECT
        place,
        peptidoform,
        median(common_s) AS common_s,
        greatest(
            median(variance),
            least((quantile_cont(common_s, 0.75) - quantile_cont(common_s, 0.25)) / 1.349, 60) ^ 2
        ) AS variance
    FROM offered
    GROUP BY ALL
)

SELECT *
FROM (
    SELECT DISTINCT place, sequence, peptidoform, labelled_peptidoform, charge, faims_cv FROM offered
)
JOIN times USING (place, peptidoform)
JOIN ion_patterns USING (labelled_peptidoform, charge)
