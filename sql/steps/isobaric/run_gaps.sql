-- The runs without matches, those whose peptides are written without tags, and those without purity.
WITH counts AS (
    SELECT run, count(sequence) AS n_matches, count(purity) AS n_purities
    FROM plexes
    LEFT JOIN flagged USING (run)
    GROUP BY run
)
SELECT
    list(run ORDER BY run) FILTER (n_matches = 0),
    list(run ORDER BY run) FILTER (
        n_matches > 0 AND run NOT IN (SELECT run FROM tagless WHERE has_tag)
    ),
    list(run ORDER BY run) FILTER (n_purities = 0)
FROM counts
