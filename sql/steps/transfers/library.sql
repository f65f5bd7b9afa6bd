-- What the runs of each fraction can be given: the ions identified in it or next to it, with their
-- times on the common scale, and the variance that aligning them has added.
WITH placed AS (
    SELECT
        donors.*, place, spread_s, step_spread_s,
        knots.common_s + (rt_s - knots.own_s) * knots.slope AS common_s
    FROM donors
    JOIN alignments USING (run)
    ASOF JOIN knots ON knots.run = donors.run AND rt_s >= knots.own_s
),

fractions AS (
    SELECT DISTINCT place, step_spread_s FROM alignments
)

SELECT
    fractions.place,
    sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mz, share,
    median(common_s) AS common_s,
    median(
        spread_s ^ 2 + CASE placed.place - fractions.place
            WHEN 1 THEN placed.step_spread_s ^ 2
            WHEN -1 THEN fractions.step_spread_s ^ 2
            ELSE 0
        END
    ) AS variance
FROM placed
JOIN fractions ON abs(fractions.place - placed.place) <= 1
JOIN ion_patterns USING (labelled_peptidoform, charge)
GROUP BY ALL
