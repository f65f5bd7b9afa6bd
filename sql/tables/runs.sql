-- One row a run that any ingested file has data for.
CREATE TABLE runs (
    study VARCHAR,
    run VARCHAR,
    label VARCHAR,          -- name of the label scheme
    source VARCHAR,         -- its spectrum file, else the first other file with data for it
    sha256 VARCHAR,         -- of that file
    contents VARCHAR[]      -- the tables in which the run has ingested rows
);
