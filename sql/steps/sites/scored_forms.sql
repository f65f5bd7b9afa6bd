-- One row a peptidoform and a set of localisation probabilities that a file gives it. PSMs count
-- only if they are accepted.
-- Reads: matches, psms, quantities, reporters.
SELECT sequence, peptidoform, localizations
FROM (FROM matches WHERE localizations IS NOT NULL) AS m
SEMI JOIN (FROM psms WHERE is_accepted) AS p
    ON p.peptidoform = m.peptidoform AND p.charge IS NOT DISTINCT FROM m.charge AND p.score IS NOT DISTINCT FROM m.score
UNION
SELECT sequence, peptidoform, localizations FROM quantities WHERE localizations IS NOT NULL
UNION
SELECT sequence, peptidoform, localizations FROM reporters WHERE localizations IS NOT NULL
