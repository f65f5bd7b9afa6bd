-- One row an ingested file, a table that it gave rows to, and a run.
CREATE TABLE sources (
    study VARCHAR,
    source VARCHAR,     -- where the file was when it was ingested
    sha256 VARCHAR,
    format VARCHAR,
    content VARCHAR,    -- the table: spectra, matches, quantities and so on
    run VARCHAR         -- NULL for what belongs to no run, such as a FASTA file
);
