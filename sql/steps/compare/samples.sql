-- One row a sample, with its design. `sample_index` numbers those that can be compared, and
-- `warnings` names what may not be as the user meant. A sample measured in several batches or
-- plexes, or with several MS1 labels, has the average of them, so that set is its block. In a study
-- without conditions, all samples have the empty one.
-- Reads: study_assays, samples, _run_labels, summaries.
WITH RECURSIVE bridges AS (
    -- Two plexes are bridged by a common sample, or by their reference channels. Pulsed runs are
    -- bridged by the sums of their channels.
    SELECT DISTINCT plex, if(role = 'reference' OR is_pulsed, NULL, sample) AS bridge FROM study_assays
),
joined_plexes AS (
    -- The plexes that a chain of bridges links to the first.
    SELECT min(plex) AS plex FROM bridges
    UNION
    SELECT far.plex
    FROM joined_plexes
    JOIN bridges AS near USING (plex)
    JOIN bridges AS far ON near.bridge IS NOT DISTINCT FROM far.bridge
),
reference_counts AS (
    SELECT plex, count(DISTINCT channel) AS n_references FROM study_assays WHERE role = 'reference' GROUP BY plex
),
channels AS (
    SELECT
        sample, replicate, subject, batch, plex, n_references, lacks_fraction,
        if($has_conditions, condition, coalesce(condition, '')) AS condition,
        CASE
            WHEN plex IS NULL THEN NULL
            WHEN NOT _is_reporter(assays.channel, label_kind) THEN assays.channel
            -- Deuterated reagents that are not a plex of their own are a block, as an MS1 label is.
            WHEN _is_deuterated(assays.channel) AND NOT ends_with(plex, ' deuterated') THEN 'deuterated'
        END AS label
    FROM study_assays AS assays
    JOIN samples USING (run, sample)
    LEFT JOIN _run_labels USING (run)
    LEFT JOIN reference_counts USING (plex)
    WHERE role = 'sample'
),
designed AS (
    SELECT
        sample,
        count(DISTINCT condition) AS n_conditions,
        min(condition) AS condition,
        min(replicate) AS replicate,
        min(subject) AS subject,
        list_sort(list_distinct(list(batch))) AS batches,
        list_sort(list_distinct(list(plex))) AS plexes,
        list_sort(list_distinct(list(label))) AS labels,
        coalesce(min(n_references), 0) AS n_references,
        bool_and(lacks_fraction IS true) AS lacks_fraction,
        bool_and(coalesce(plex IN (FROM joined_plexes), false)) AS is_joined
    FROM channels
    WHERE lower(condition) NOT IN ('norm', 'empty')
    GROUP BY sample
),
compared AS (
    SELECT
        sample,
        (row_number() OVER (ORDER BY sample) - 1)::INTEGER AS sample_index,
        len(batches) > 1 AS spans_batches,
        replicate IS NOT NULL AND subject IS NULL AND count(*) FILTER (subject IS NULL) OVER (
            PARTITION BY condition, replicate, batches, plexes
        ) > 1 AS shares_replicate
    FROM designed
    WHERE n_conditions = 1
        AND sample IN (SELECT sample FROM summaries WHERE log2_abundance IS NOT NULL)
)
SELECT
    sample_index, sample, condition, subject, batches, plexes, labels, is_joined, n_references, lacks_fraction,
    [
        if(lacks_condition, 'no condition', NULL),
        if(n_conditions > 1, 'several conditions', NULL),
        if(spans_batches, 'several batches', NULL),
        if(shares_replicate, 'same replicate', NULL)
    ] AS warnings
FROM (SELECT sample, count(condition) = 0 AS lacks_condition FROM channels GROUP BY sample)
LEFT JOIN designed USING (sample)
LEFT JOIN compared USING (sample)
ORDER BY sample
