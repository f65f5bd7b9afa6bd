-- How many spectra have each flag.
SELECT flag, count(*)
FROM (SELECT unnest(flags) AS flag FROM flagged)
GROUP BY flag
ORDER BY flag
