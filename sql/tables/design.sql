-- One row a line of an ingested design. `samples` is the design applied to the runs.
CREATE TABLE design (
    study VARCHAR,
    sample VARCHAR,
    run VARCHAR,
    channel VARCHAR,
    condition VARCHAR,
    replicate VARCHAR,
    subject VARCHAR,
    fraction VARCHAR,
    batch VARCHAR,
    amount DOUBLE,
    label VARCHAR,          -- the label scheme, where the design states it (SDRF)
    is_implied BOOLEAN,     -- it came with a report of quantities, and a design file replaces it
    spread_from VARCHAR,    -- the study it was ingested under, if its `study` column named another
    attributes STRUCT("name" VARCHAR, "value" VARCHAR)[]  -- its other columns: see `sample_attributes`
);
