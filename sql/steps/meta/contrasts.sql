-- Every contrast that was tested, with the studies that tested it this way round.
SELECT numerator, denominator, list(DISTINCT study ORDER BY study)
FROM protein_effects
WHERE se IS NOT NULL
GROUP BY ALL
ORDER BY ALL
