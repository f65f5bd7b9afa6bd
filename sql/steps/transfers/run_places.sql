-- Each run's place among the fractions: runs whose places differ by at most 1 are neighbours.
-- A fraction's place is the last number in its name where all have one of their own, else its rank.
WITH named AS (
    SELECT run, min(samples.fraction) AS fraction
    FROM unnest($runs::VARCHAR[]) AS given(run)
    LEFT JOIN samples USING (run)
    GROUP BY run
),

numbered AS (
    SELECT *, try_cast(regexp_extract(fraction, '(\d+)(\.0*)?\D*$', 1) AS INTEGER) AS number
    FROM named
)

SELECT
    run,
    CASE
        -- Unfractionated runs are neighbours of each other only.
        WHEN fraction IS NULL THEN -2
        WHEN (SELECT count(DISTINCT number) = count(DISTINCT fraction) FROM numbered) THEN number
        ELSE dense_rank() OVER (ORDER BY regexp_extract(fraction, '^\D*'), number, fraction)
    END AS place
FROM numbered
