-- For each run with spectra: its matches, how many are unlinked, and how many of those name a
-- spectrum that has another precursor.
SELECT
    run,
    count(*),
    count_if(links.id IS NULL),
    count_if(links.id IS NULL AND reported.id IN (SELECT id FROM leads WHERE is_stated))
FROM reported
LEFT JOIN links ON links.id = reported.id
WHERE run IN (SELECT DISTINCT run FROM spectra)
GROUP BY run
ORDER BY run
