-- The rows of an MSstats table, with the run that other files will know. OpenMS numbers the runs, and
-- names their files under `Reference`. With reporters, a spectrum's id follows the file there.
-- Reads: cells.
SELECT * REPLACE (
    CASE
        WHEN reporter IS NULL THEN coalesce(reference, run)
        ELSE coalesce(nullif(regexp_extract(reference, '(?i)^(.+?\.(mzML|mzXML|raw|d))(_|$)', 1), ''), run)
    END AS run
)
FROM cells
