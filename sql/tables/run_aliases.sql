-- One row a name by which an ingested file refers to a run.
CREATE TABLE run_aliases (
    study VARCHAR,
    alias VARCHAR,      -- as the file has it
    run VARCHAR,        -- as `runs` has it
    channel VARCHAR     -- where the alias is a sample, and the design gives it a channel
);
