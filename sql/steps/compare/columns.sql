-- One row a sample and value in a column of the design that a model can use.
-- Reads: sample_attributes, samples.
SELECT sample, name, value FROM sample_attributes
UNION
SELECT sample, name, value
FROM (
    UNPIVOT (SELECT sample, replicate, subject, batch, amount::VARCHAR AS amount FROM samples)
    ON replicate, subject, batch, amount
    INTO NAME name VALUE value
)
ORDER BY ALL
