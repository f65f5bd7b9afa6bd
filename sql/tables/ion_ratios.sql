-- One row an ion, run and channel: its ratio over the reference channel, not normalised.
CREATE TABLE ion_ratios (
    study VARCHAR,
    run VARCHAR,
    channel VARCHAR,
    reference VARCHAR,      -- the channel below the fraction bar
    protein VARCHAR,
    sequence VARCHAR,
    peptidoform VARCHAR,    -- ProForma, without the label
    charge INTEGER,
    fragment VARCHAR,
    ratio DOUBLE,
    log2_se DOUBLE,         -- standard error of log2 ratio
    f DOUBLE,               -- for 18O, the heavy sample's share of exchanged oxygens
    flag VARCHAR,           -- NULL, or words with commas between them
    analysis_id VARCHAR
);
