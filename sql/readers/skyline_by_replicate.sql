-- A Skyline report whose runs are named after the replicates.
SELECT * REPLACE (replicate_name AS run) FROM by_file
