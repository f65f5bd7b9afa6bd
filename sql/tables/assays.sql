-- One row a run and channel that `summarize` used, with its normalisation. An assay is one
-- measurement of a sample: a channel of a run, or of the runs that are its fractions. Assays of one
-- sample are technical replicates.
CREATE TABLE assays (
    study VARCHAR,
    run VARCHAR,
    channel VARCHAR,
    sample VARCHAR,
    assay INTEGER,
    plex VARCHAR,           -- names the channels measured together by their first run; else NULL
    role VARCHAR,           -- `sample`, `reference` (condition `Norm`) or `standard`
    log2_offset DOUBLE,     -- normalisation subtracts it from the run's log2 intensities
    analysis_id VARCHAR,
    lacks_fraction BOOLEAN, -- a fraction that other assays have is missing or nearly empty
    is_pulsed BOOLEAN       -- `--pulsed` has given the channels of its run one offset
);
