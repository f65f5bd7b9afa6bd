-- The label scheme of each run of some studies.
SELECT run, definition
FROM runs
JOIN labels USING (study, label)
WHERE list_contains($studies, study)
