-- One cell, if there is any, that is neither a plain number nor missing. Most tables have none.
SELECT row
FROM numbers
WHERE CASE WHEN isfinite(try_cast(text AS DOUBLE)) THEN false ELSE NOT is_missing(text) END
LIMIT 1
