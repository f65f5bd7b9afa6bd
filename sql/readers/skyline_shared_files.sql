-- A file that holds several replicates, if there is one.
SELECT run FROM cells GROUP BY run HAVING run IS NOT NULL AND count(DISTINCT replicate_name) > 1 LIMIT 1
