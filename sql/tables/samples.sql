-- One row a run and channel. Without a design, each is a sample of its own.
CREATE TABLE samples (
    study VARCHAR,
    run VARCHAR,
    channel VARCHAR,    -- `none` without a label
    sample VARCHAR,
    condition VARCHAR,  -- `Norm` marks a reference channel, `Empty` an unused one
    replicate VARCHAR,
    subject VARCHAR,
    fraction VARCHAR,   -- runs of one sample are fractions where this differs, else technical replicates
    batch VARCHAR,
    amount DOUBLE       -- the known amount, in a dilution series
);
