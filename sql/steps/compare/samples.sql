-- One row a sample to compare. A sample measured in several batches or plexes has the average of
-- them, so that set is its block.
WITH joined_plexes AS (
    -- Plexes with a reference channel, or with a sample that another plex has too.
    SELECT plex
    FROM assays
    QUALIFY role = 'reference' OR count(DISTINCT plex) OVER (PARTITION BY sample) > 1
)
SELECT
    (row_number() OVER (ORDER BY sample) - 1)::INTEGER AS sample_index,
    sample,
    min(condition) AS condition,
    min(replicate) AS replicate,
    min(subject) AS subject,
    list_sort(list_distinct(list(batch))) AS batches,
    list_sort(list_distinct(list(plex))) AS plexes,
    bool_and(coalesce(plex IN (FROM joined_plexes), false)) AS is_joined
FROM assays
JOIN samples USING (run, sample)
WHERE role = 'sample'
    AND condition IS NOT NULL
    AND sample IN (SELECT sample FROM protein_quantities WHERE log2_abundance IS NOT NULL)
GROUP BY sample
