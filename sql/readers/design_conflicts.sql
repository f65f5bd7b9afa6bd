-- The first two rows of a design that contradict each other, if there are any.
-- A run and channel has one value in each column. A sample has one condition and one subject.
-- Reads: design.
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
statements AS (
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
SELECT first_row, row, about, what, first_stated, value
FROM (
    SELECT *, min(row) OVER alike AS first_row, arg_min(value, row) OVER alike AS first_stated
    FROM statements
    WINDOW alike AS (PARTITION BY study, about, what)
)
WHERE value <> first_stated
ORDER BY row, what <> 'sample', what, about
LIMIT 1
