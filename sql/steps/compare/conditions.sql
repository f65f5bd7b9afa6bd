-- The conditions of every study that can be compared: not reference channels or unused ones.
SELECT DISTINCT study, condition
FROM samples
WHERE lower(condition) NOT IN ('norm', 'empty')
ORDER BY ALL
