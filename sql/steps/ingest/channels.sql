-- The channels that each run has in tables from other tools.
SELECT run, channel FROM quantities
UNION
SELECT run, channel FROM reporters
