-- Each run's label, with up to $most of its matches' peptidoforms, chosen as if at random.
SELECT
    run,
    definition,
    coalesce(peptidoforms, []) AS peptidoforms
FROM runs
JOIN labels USING (label)
LEFT JOIN (
    SELECT run, arg_min(peptidoform, md5(peptidoform), $most) AS peptidoforms
    FROM (SELECT DISTINCT run, peptidoform FROM accepted_matches WHERE is_traceable)
    GROUP BY run
) USING (run)
WHERE run IN (SELECT unnest($runs::VARCHAR[]))
ORDER BY run
