-- The fraction of each of $runs as a number, so that neighbours differ by at most 1. It is the last
-- number in the fraction's name if every fraction has one of its own, and otherwise its rank.
-- Reads: samples.
WITH named AS (
    SELECT run, min(samples.fraction) AS name
    FROM unnest($runs::VARCHAR[]) AS given(run)
    LEFT JOIN samples USING (run)
    GROUP BY run
),

numbered AS (
    SELECT *, try_cast(regexp_extract(name, '(\d+)(\.0*)?\D*$', 1) AS INTEGER) AS number FROM named
)

SELECT
    run,
    CASE
        -- Unfractionated runs are neighbours of each other only.
        WHEN name IS NULL THEN -2
        WHEN (SELECT count(DISTINCT number) = count(DISTINCT name) FROM numbered) THEN number
        ELSE dense_rank() OVER (ORDER BY regexp_extract(name, '^\D*'), number, name)
    END AS fraction
FROM numbered
