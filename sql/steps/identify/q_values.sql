-- The q-value at each level of badness, over all runs that share a score:
-- the least false discovery rate of any threshold that accepts it.
-- By decoys, that rate is decoys over targets; by probabilities, the targets' mean error.
WITH levels AS (
    SELECT
        basis, score_name, badness,
        count_if(is_decoy) AS decoys,
        count_if(NOT is_decoy) AS targets
    FROM contenders
    WHERE basis IN ('decoys', 'probability') AND badness IS NOT NULL
    GROUP BY ALL
),
rates AS (
    SELECT
        basis, score_name, badness,
        if(
            basis = 'decoys',
            sum(decoys) OVER better + $extra_decoys,
            -- in whole numbers, so that the sum does not depend on its order
            sum(if(basis = 'probability', badness * 1e12, 0)::BIGINT * targets) OVER better / 1e12
        ) / nullif(sum(targets) OVER better, 0) AS rate
    FROM levels
    WINDOW better AS (PARTITION BY basis, score_name ORDER BY badness ROWS UNBOUNDED PRECEDING)
)
SELECT
    basis, score_name, badness,
    least(1, min(rate) OVER (
        PARTITION BY basis, score_name ORDER BY badness DESC ROWS UNBOUNDED PRECEDING
    )) AS q_value
FROM rates
