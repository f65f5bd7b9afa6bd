-- One row a run of a Spectronaut report that has a condition. Replicates are numbered anew in each
-- condition, so they are no subjects.
-- Reads: cells.
WITH runs AS (
    SELECT min(row) AS row, run, condition, replicate, fraction
    FROM cells
    WHERE condition <> 'Not Defined' AND run IS NOT NULL
    GROUP BY ALL
)
SELECT * REPLACE (if(count(DISTINCT fraction) OVER () > 1, fraction, NULL) AS fraction),
    if(count(DISTINCT fraction) OVER () > 1, concat_ws('_', condition, replicate), NULL) AS sample
FROM runs
