-- One row a spectrum's best PSM, linked to its spectrum and filtered over the study.
CREATE TABLE psms (
    study VARCHAR,
    run VARCHAR,
    spectrum_index INTEGER,     -- NULL while unlinked
    link VARCHAR,               -- the key that led to the spectrum: `native id`, `scan`, `time`...
    sequence VARCHAR,
    peptidoform VARCHAR,        -- ProForma, with labels
    charge INTEGER,
    calc_mz DOUBLE,
    precursor_mz DOUBLE,        -- observed
    rt_s DOUBLE,                -- the linked spectrum's, else the file's
    proteins VARCHAR[],
    is_decoy BOOLEAN,
    score DOUBLE,
    score_name VARCHAR,
    q_value DOUBLE,             -- NULL where neither the engine nor decoys give one
    is_accepted BOOLEAN,        -- a target that passes --fdr, and whose group passes --protein-fdr
    mobility DOUBLE,            -- the precursor's ion mobility: the file's, else the spectrum's
    analysis_id VARCHAR
);
