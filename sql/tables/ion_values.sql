-- One row an ion and assay: the normalised values from which proteins were summarised, with those
-- of the ions that selection dropped. An assay is one measurement of a sample (see `assays`).
CREATE TABLE ion_values (
    study VARCHAR,
    protein VARCHAR,
    peptidoform VARCHAR,
    charge INTEGER,
    fragment VARCHAR,
    sample VARCHAR,
    assay INTEGER,
    run VARCHAR,            -- the first, if the assay has fractions
    channel VARCHAR,
    plex VARCHAR,
    log2_intensity DOUBLE,  -- fractions summed, normalised, and plexes brought to one level
    weight DOUBLE,          -- in the protein's abundance (1 / variance, by default); 0 if dropped
    is_selected BOOLEAN,
    analysis_id VARCHAR
);
