-- One row a run and channel, with the numbers that mzTab gives it, its run and its sample.
-- Reads: ion_quantities, samples, runs, labels.
WITH channels AS (
    SELECT DISTINCT run, channel, sample FROM ion_quantities WHERE study = $study
    UNION
    SELECT run, channel, sample
    FROM samples
    WHERE study = $study AND run NOT IN (SELECT run FROM ion_quantities WHERE study = $study)
),
numbered AS (
    SELECT
        run, channel, sample, label, kind, source,
        row_number() OVER (ORDER BY run, _channel_order(channel, labels.channels)) AS assay,
        dense_rank() OVER (ORDER BY run) AS ms_run
    FROM channels
    JOIN (FROM runs WHERE study = $study) USING (run)
    JOIN labels USING (study, label)
),
with_first AS (
    SELECT *, min(assay) OVER (PARTITION BY sample) AS first_assay FROM numbered
)
SELECT * EXCLUDE (first_assay), dense_rank() OVER (ORDER BY first_assay) AS variable
FROM with_first
ORDER BY assay
