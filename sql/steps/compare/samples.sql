-- One row a sample to compare. A sample measured in several batches or plexes has the average of
-- them, so that set is its block.
WITH RECURSIVE bridges AS (
    -- What plexes can have in common: a sample, or the reference.
    SELECT DISTINCT plex, if(role = 'reference', NULL, sample) AS bridge FROM assays
),
joined_plexes AS (
    -- Those that a chain of bridges links to the first.
    SELECT min(plex) AS plex FROM bridges
    UNION
    SELECT far.plex
    FROM joined_plexes
    JOIN bridges AS near USING (plex)
    JOIN bridges AS far ON near.bridge IS NOT DISTINCT FROM far.bridge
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
    AND lower(condition) NOT IN ('norm', 'empty')
    AND sample IN (SELECT sample FROM protein_quantities WHERE log2_abundance IS NOT NULL)
GROUP BY sample
HAVING count(DISTINCT condition) = 1
