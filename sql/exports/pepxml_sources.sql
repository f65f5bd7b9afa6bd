-- One row an ingested pepXML file that has PSMs of MS1-labelled runs, with those runs and labels.
-- Reads: sources, runs, labels.
SELECT s.source, s.sha256, list(run ORDER BY run), list(definition ORDER BY run)
FROM sources AS s
JOIN runs USING (study, run)
JOIN labels USING (study, label)
WHERE study = $study AND format = 'pepXML' AND content = 'matches' AND kind = 'ms1'
GROUP BY s.source, s.sha256
ORDER BY s.source, s.sha256
