-- One row an ion, run and channel. A protein of an ingested protein table is one ion, with no peptide.
CREATE TABLE ion_quantities (
    study VARCHAR,
    run VARCHAR,
    channel VARCHAR,            -- `none` without a label
    sample VARCHAR,
    protein VARCHAR,
    sequence VARCHAR,
    peptidoform VARCHAR,        -- ProForma, without the label
    charge INTEGER,
    fragment VARCHAR,           -- the transition, in MRM, PRM and DIA
    intensity DOUBLE,           -- linear; NULL if not measured
    log2_se DOUBLE,             -- standard error of log2 intensity, where the method gives one
    rt_s DOUBLE,                -- apex of the elution peak
    rt_start_s DOUBLE,          -- start of the integrated stretch
    rt_end_s DOUBLE,            -- end of the integrated stretch
    is_transferred BOOLEAN,     -- identified only in other runs
    transfer_q_value DOUBLE,
    is_shared BOOLEAN,          -- the peptide belongs to several protein groups
    is_contaminant BOOLEAN,
    is_usable BOOLEAN,          -- false where a flag keeps the value out of protein summaries
    flag VARCHAR,               -- NULL, or words with commas between them
    analysis_id VARCHAR
);
