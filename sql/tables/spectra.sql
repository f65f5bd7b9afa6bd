-- One row a mass spectrum, with its peaks as they were in the file, sorted by m/z.
CREATE TABLE spectra (
    study VARCHAR,
    run VARCHAR,
    spectrum_index INTEGER,     -- position in the file, from 0
    native_id VARCHAR,          -- the file's own name for the spectrum
    scan INTEGER,               -- scan number, where the file has one
    title VARCHAR,              -- spectrum title, where the file has one
    ms_level INTEGER,
    rt_s DOUBLE,                -- retention time, seconds
    precursor_mz DOUBLE,        -- selected ion, else the isolation target
    precursor_charge INTEGER,
    isolation_low_mz DOUBLE,    -- lower edge of the isolation window
    isolation_high_mz DOUBLE,   -- upper edge of the isolation window
    parent_index INTEGER,       -- the stated parent, else the last scan a level up
    faims_cv DOUBLE,            -- FAIMS compensation voltage
    is_centroid BOOLEAN,        -- as the file states, else judged from the peaks
    mz DOUBLE[],
    intensity DOUBLE[],
    polarity INTEGER,           -- 1 for positive ions, -1 for negative ones
    scan_low_mz DOUBLE[],       -- MS1: lower edge of each m/z window that was scanned
    scan_high_mz DOUBLE[],      -- MS1: their upper edges
    mobility DOUBLE,            -- of the scan or its precursor: 1/K0 (V s/cm²), or drift time (ms)
    peak_mobility DOUBLE[],     -- that of each peak, where the file has an array of them
    frame INTEGER               -- MS1 with ion mobility: `spectrum_index` of its frame's first scan
);
