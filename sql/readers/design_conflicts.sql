-- The first two rows of a design that contradict each other.
-- A run and channel has one value of everything. A sample has one condition and one subject.
WITH facts AS (
    UNPIVOT (
        SELECT
            row, study, run, channel, sample AS name,
            sample, condition, replicate, subject, fraction, batch, amount::VARCHAR AS amount
        FROM design
    )
    ON sample, condition, replicate, subject, fraction, batch, amount
    INTO NAME what VALUE value
),
claims AS (
    SELECT
        row, study, what, value,
        CASE WHEN run IS NULL THEN format('sample ''{}''', name) ELSE format('run ''{}''', run) END
            || coalesce(', channel ' || channel || ',', '') AS about
    FROM facts
    UNION ALL
    SELECT row, study, what, value, format('sample ''{}''', name)
    FROM facts
    WHERE what IN ('condition', 'subject')
)
SELECT min(row), arg_min(row, (value = first_value, row)), about, what, first_value, arg_min(value, (value = first_value, row))
FROM (SELECT *, arg_min(value, row) OVER (PARTITION BY study, about, what) AS first_value FROM claims)
GROUP BY study, about, what, first_value
HAVING count(DISTINCT value) > 1
ORDER BY 2, what <> 'sample', what, about
LIMIT 1
