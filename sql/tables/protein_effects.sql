-- One row a protein and contrast.
CREATE TABLE protein_effects (
    study VARCHAR,
    protein VARCHAR,
    contrast VARCHAR,   -- `B_vs_A` is log2(B/A)
    log2fc DOUBLE,
    se DOUBLE,
    df DOUBLE,
    p_value DOUBLE,
    q_value DOUBLE,     -- Benjamini-Hochberg within the study and contrast
    flag VARCHAR,
    analysis_id VARCHAR
);
