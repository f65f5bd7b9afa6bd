-- The q-value of each spectrum's match, and whether it is accepted. Of several searches' matches
-- to one spectrum, the surest is kept. A match that nothing can judge is accepted, unless its
-- engine rejects it.
WITH judged AS (
    SELECT
        id, c.run, spectrum, basis, score_name, c.is_decoy,
        if(basis = 'engine', c.q_value, q_values.q_value) AS q,
        NOT c.is_decoy AND CASE
            WHEN q IS NOT NULL THEN q <= $fdr
            WHEN basis = 'no decoys' OR is_unscored THEN is_rejected IS NOT TRUE
            ELSE false
        END AS is_accepted
    FROM contenders AS c
    LEFT JOIN q_values USING (basis, score_name, badness)
),
contested AS (
    SELECT run FROM searches GROUP BY run HAVING count(*) > 1
)
SELECT id, basis, score_name, is_decoy, q AS q_value, is_accepted
FROM (
    FROM judged ANTI JOIN contested USING (run)
    UNION ALL
    FROM judged SEMI JOIN contested USING (run)
    QUALIFY row_number() OVER (
        PARTITION BY run, spectrum ORDER BY q NULLS LAST, is_accepted DESC, score_name
    ) = 1
)
