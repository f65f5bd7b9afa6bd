-- One row an ion and run that was sought in MS1 scans: where, and how well its channels fit.
-- `ion_peaks` gives the peaks behind a row.
CREATE TABLE ms1_fits (
    study VARCHAR,
    run VARCHAR,
    sequence VARCHAR,
    peptidoform VARCHAR,            -- ProForma, without the label
    charge INTEGER,
    method VARCHAR,
    labelled_peptidoform VARCHAR,   -- as it was identified
    identified_rt_s DOUBLE,         -- the time of that PSM, or of a match between runs
    faims_cv DOUBLE,                -- the voltage within which it was traced
    mobility DOUBLE,                -- the ion mobility around which it was traced
    window_s DOUBLE,                -- scans within this many seconds of that time were searched
    rt_s DOUBLE,                    -- apex of the elution peak; NULL if the ion was not found
    fwhm_s DOUBLE,                  -- its width at half height
    n_scans INTEGER,                -- scans of that peak in which the ion was seen
    goodness DOUBLE,                -- 1 - sum |observed - fitted| / sum (observed + fitted)
    error_ppm DOUBLE,               -- m/z error (observed minus calculated)
    f DOUBLE,                       -- for 18O, the heavy sample's share of exchanged oxygens
    f_se DOUBLE,
    analysis_id VARCHAR
);
