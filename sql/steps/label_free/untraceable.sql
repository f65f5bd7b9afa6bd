-- How many accepted matches of some runs are not among those that can be traced.
SELECT count(*) - (SELECT count(*) FROM accepted)
FROM psms
WHERE is_accepted AND list_contains($runs::VARCHAR[], run)
