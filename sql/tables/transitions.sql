-- One row an MRM transition.
CREATE TABLE transitions (
    study VARCHAR,
    protein VARCHAR,
    sequence VARCHAR,
    peptidoform VARCHAR,    -- ProForma, with any label
    charge INTEGER,
    fragment VARCHAR,
    precursor_mz DOUBLE,
    product_mz DOUBLE,
    rt_s DOUBLE             -- expected retention time
);
