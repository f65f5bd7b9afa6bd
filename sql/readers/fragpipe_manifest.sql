-- One row a file of FragPipe's manifest, as a design. A sample is named as in FragPipe's tables, and its
-- files are fractions, since FragPipe sums them. An experiment with replicates is a condition.
-- Reads: cells.
SELECT
    row, run, replicate,
    nullif(concat_ws('_', experiment, replicate), '') AS sample,
    CASE WHEN replicate IS NOT NULL THEN experiment END AS condition,
    CASE WHEN sample IS NOT NULL AND count(*) OVER of_sample > 1 THEN row_number() OVER (of_sample ORDER BY row) END AS fraction
FROM cells
WINDOW of_sample AS (PARTITION BY experiment, replicate)
