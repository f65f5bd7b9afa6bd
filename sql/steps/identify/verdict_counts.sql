-- For each basis and score: matches, decoys, accepted ones, and targets without a q-value that are
-- accepted and that are not.
SELECT
    basis,
    score_name,
    count(*),
    count_if(is_decoy),
    count_if(is_accepted),
    count_if(q_value IS NULL AND is_accepted),
    count_if(q_value IS NULL AND NOT is_accepted AND NOT is_decoy)
FROM verdicts
GROUP BY ALL
ORDER BY ALL
