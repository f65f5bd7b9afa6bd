-- The samples that were summarised, in the order of the report: by condition, then by name with
-- its numbers counted as numbers. Samples named after their run and channel go from light to heavy.
SELECT
    row_number() OVER (
        ORDER BY
            min(condition),
            regexp_extract(min(stem), '^\D*'),
            [try_cast(digits AS DOUBLE) FOR digits IN regexp_extract_all(min(stem), '\d+')],
            min(stem),
            min(list_position(['light', 'medium', 'heavy'], channel)),
            min(replace(channel, 'N', 'A')),
            sample
    ) - 1 AS number,
    sample,
    min(condition) AS condition
FROM (SELECT *, if(sample = run || '_' || channel, run, sample) AS stem FROM samples)
SEMI JOIN assays USING (sample)
GROUP BY sample
ORDER BY number
