-- One row a fragment spectrum and isobaric channel, identified or not. In a run with MS3 reporters,
-- an MS2 that has no MS3 is left out; if it is identified, its ion is flagged `no_reporters`.
CREATE TABLE reporter_intensities (
    study VARCHAR,
    run VARCHAR,
    spectrum_index INTEGER,     -- the MS2; NULL for a row of an ingested reporter table
    channel VARCHAR,
    raw_intensity DOUBLE,       -- the peak's height; NULL if there is no peak
    intensity DOUBLE,           -- corrected for impurities; NULL also if they explain the whole peak
    purity DOUBLE,              -- the precursor's share of its isolation window in MS1, from 0 to 1
    mz_error DOUBLE,            -- the peak's m/z less the reporter's
    reporter_index INTEGER,     -- the spectrum that holds the peak: the MS2 itself, or its MS3
    psm VARCHAR,                -- for a row of an ingested table, its `reporters.psm`
    is_reference BOOLEAN,       -- the channel is the denominator of the run's `ion_ratios`
    flag VARCHAR,               -- NULL, or the filters that the spectrum fails, with commas between them
    analysis_id VARCHAR
);
