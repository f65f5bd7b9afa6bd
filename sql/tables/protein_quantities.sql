-- One row a protein and sample.
CREATE TABLE protein_quantities (
    study VARCHAR,
    protein VARCHAR,
    sample VARCHAR,
    log2_abundance DOUBLE,
    log2_se DOUBLE,     -- its standard error, where the method gives one
    n_ions INTEGER,     -- selected ions measured in the sample
    flag VARCHAR,
    analysis_id VARCHAR
);
