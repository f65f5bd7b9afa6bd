-- One row an isotope cluster of a scan, found without a sequence. Clusters may share peaks.
CREATE TABLE isotope_clusters (
    study VARCHAR,
    run VARCHAR,
    spectrum_index INTEGER,
    monoisotopic_mass DOUBLE,   -- neutral, Da
    monoisotopic_mz DOUBLE,
    charge INTEGER,
    intensity DOUBLE,           -- the summed heights of its peaks
    score DOUBLE,               -- above 0, and at most 2 * n_peaks - 3
    n_peaks INTEGER,
    n_missing INTEGER,          -- first peaks of the pattern that were not seen, 0 to 3
    analysis_id VARCHAR
);
