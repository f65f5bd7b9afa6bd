-- For each basis and score: whether higher is better, then the numbers of matches, decoys, accepted
-- ones, and targets without a q-value that are accepted and that are not.
SELECT
    basis,
    score_name,
    (SELECT bool_and(higher_is_better) FROM searches AS s WHERE s.score_name = verdicts.score_name),
    count(*),
    count_if(is_decoy),
    count_if(is_accepted),
    count_if(q_value IS NULL AND is_accepted),
    count_if(q_value IS NULL AND NOT is_accepted AND NOT is_decoy)
FROM verdicts
GROUP BY basis, score_name
ORDER BY ALL
