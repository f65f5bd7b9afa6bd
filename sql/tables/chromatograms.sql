-- One row a chromatogram that the instrument recorded, sorted by time.
CREATE TABLE chromatograms (
    study VARCHAR,
    run VARCHAR,
    native_id VARCHAR,      -- the file's own name for the chromatogram
    precursor_mz DOUBLE,    -- NULL for a total ion current
    product_mz DOUBLE,
    rt_s DOUBLE[],          -- seconds
    intensity DOUBLE[]
);
