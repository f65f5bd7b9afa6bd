-- Samples whose design may not be what the user meant, by kind of doubt.
SELECT doubt, list(sample ORDER BY sample)
FROM (
    SELECT if(count(condition) = 0, 'no condition', 'several conditions') AS doubt, sample
    FROM assays
    JOIN samples USING (run, sample)
    WHERE role = 'sample'
    GROUP BY sample
    HAVING count(condition) = 0
        OR count(DISTINCT condition) FILTER (lower(condition) NOT IN ('norm', 'empty')) > 1
    UNION ALL
    SELECT 'several batches', sample
    FROM compared_samples
    WHERE len(batches) > 1
    UNION ALL
    SELECT 'same replicate', sample
    FROM compared_samples
    WHERE replicate IS NOT NULL AND subject IS NULL
    QUALIFY count(*) OVER (PARTITION BY condition, replicate, batches, plexes) > 1
)
GROUP BY doubt
ORDER BY doubt
