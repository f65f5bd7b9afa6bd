-- A run's channels from light to heavy, each with its condition.
SELECT s.channel, lower(s.condition) AS condition
FROM samples AS s
JOIN runs AS r USING (run)
JOIN labels AS l USING (label)
WHERE run = $run
ORDER BY
    list_position(l.channels, s.channel),
    list_position(['light', 'medium', 'heavy'], s.channel),
    replace(s.channel, 'N', 'A')  -- of two reporters with one nominal mass, N is the lighter
