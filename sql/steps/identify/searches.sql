-- One row a run and score: what its q-values will rest on, and which way the score runs.
-- Where the file does not say, higher is better, unless ten or more decoys show the opposite: far
-- more targets (three standard errors) lie beyond their low end than beyond their high end.
WITH decoy_ranges AS (
    SELECT score_name, quantile_disc(score, 0.05) AS low, quantile_disc(score, 0.95) AS high
    FROM reported
    WHERE is_decoy AND higher_is_better IS NULL
    GROUP BY score_name
    HAVING count(score) >= 10
),
counts AS (
    SELECT
        run,
        score_name,
        CASE
            WHEN $own_q_values AND count(score) FILTER (is_decoy) > 0 THEN 'score'
            WHEN count(q_value) > 0 THEN 'engine'
            WHEN count(probability) > 0 THEN 'probability'
            WHEN count(score) > 0 THEN 'score'
            ELSE 'no score'
        END AS given,
        bool_and(higher_is_better) AS is_said_higher,
        count(*) FILTER (is_decoy) AS decoys,
        count(*) FILTER (NOT is_decoy AND score < low) AS below,
        count(*) FILTER (NOT is_decoy AND score > high) AS above
    FROM reported
    LEFT JOIN decoy_ranges USING (score_name)
    GROUP BY run, score_name
)
SELECT
    run,
    score_name,
    coalesce(
        is_said_higher,
        sum(below - above) OVER pool <= 3 * sqrt(sum(below + above) OVER pool)
    ) AS higher_is_better,
    CASE
        WHEN given <> 'score' THEN given
        WHEN sum(decoys) OVER pool > 0 THEN 'decoys'
        ELSE 'no decoys'
    END AS basis
FROM counts
WINDOW pool AS (PARTITION BY score_name, given)
