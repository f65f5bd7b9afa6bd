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
    label VARCHAR       -- the label scheme, where the design tells it (SDRF)
);
