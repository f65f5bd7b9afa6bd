-- One row a run and score: what its q-values will rest on, and which way the score runs.
-- Where the file does not say, the targets' side of the decoys is the better one.
WITH pools AS (
    SELECT
        score_name,
        count_if(is_decoy) AS decoys,
        coalesce(
            bool_and(higher_is_better),
            avg(asinh(score)::DECIMAL(18, 9)) FILTER (NOT is_decoy AND higher_is_better IS NULL)
                >= avg(asinh(score)::DECIMAL(18, 9)) FILTER (is_decoy AND higher_is_better IS NULL),
            true
        ) AS higher_is_better
    FROM reported
    GROUP BY score_name
),
counts AS (
    SELECT run, score_name, count(q_value) AS qs, count(probability) AS ps, count(score) AS scores
    FROM reported
    GROUP BY ALL
)
SELECT
    run,
    score_name,
    if(higher_is_better, -1, 1) AS sign,
    CASE
        WHEN $own_q_values AND scores > 0 AND decoys > 0 THEN 'decoys'
        WHEN qs > 0 THEN 'engine'
        WHEN ps > 0 THEN 'probability'
        WHEN scores > 0 AND decoys > 0 THEN 'decoys'
        WHEN scores > 0 THEN 'no decoys'
        ELSE 'no score'
    END AS basis
FROM counts
JOIN pools USING (score_name)
