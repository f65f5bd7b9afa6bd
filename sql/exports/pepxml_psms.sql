-- One row an accepted PSM of some runs, with the names that its file gives the run and the spectrum.
-- Reads: matches, psms, run_aliases, runs, labels.
WITH reported AS (
    SELECT m.* REPLACE (a.run AS run), a.alias
    FROM matches AS m
    JOIN run_aliases AS a ON a.study = m.study AND a.alias = m.run
    WHERE m.study = $study AND a.run IN (SELECT unnest($runs))
)
SELECT run, alias, title, native_id, scan, sequence, peptidoform, charge, definition
FROM reported AS m
JOIN runs USING (study, run)
JOIN labels USING (study, label)
WHERE EXISTS (
    FROM psms AS p
    WHERE p.is_accepted
        AND (p.study, p.run, p.peptidoform, p.charge) = (m.study, m.run, m.peptidoform, m.charge)
        AND p.score IS NOT DISTINCT FROM m.score
)
