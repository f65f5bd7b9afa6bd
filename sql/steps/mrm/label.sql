-- The MS1 label scheme of some MRM runs, if they have one.
SELECT min(definition)
FROM runs
JOIN labels USING (label)
WHERE kind = 'ms1' AND list_contains($runs::VARCHAR[], run)
