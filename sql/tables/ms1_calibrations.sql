-- One row a run quantified from MS1 scans: what was estimated from its confident ions.
-- `to_json` of a row is the `settings` of `envelope_fit`. Lists by channel follow `channels`.
CREATE TABLE ms1_calibrations (
    study VARCHAR,
    run VARCHAR,
    label VARCHAR,          -- the scheme in use: the run's, or the variant that its matches carry
    channels VARCHAR[],
    n_ions INTEGER,         -- confident ions behind the estimates; with fewer than 8, most are defaults
    offset_ppm DOUBLE,      -- observed over calculated m/z, at m/z 600
    ppm_per_mz DOUBLE,      -- the offset's slope
    drift_rt_s DOUBLE[],    -- times at which the offset's drift is known
    drift_ppm DOUBLE[],     -- what it adds to the offset at those times
    ion_sd_ppm DOUBLE,      -- how much ions scatter about that offset
    tolerance_ppm DOUBLE,   -- peaks are taken this near, after the offset
    low_mz DOUBLE,          -- the lowest m/z of any MS1 scan; a peak below it is unknown, not absent
    high_mz DOUBLE,         -- the highest
    floor DOUBLE,           -- a typical scan's weakest peak
    detection DOUBLE,       -- the height, in floors, at which half of all peaks are seen
    noise_a DOUBLE,         -- a peak of I floors has the variance a + b I + c I^2
    noise_b DOUBLE,
    noise_c DOUBLE,
    pattern_cv DOUBLE,      -- relative error of an isotope's share, the same in every scan
    baseline_sd DOUBLE,     -- error of an isotope's height, in floors, the same in every scan
    fwhm_s DOUBLE,          -- median width of the elution peaks at half height
    purity DOUBLE[],        -- by channel, the share of the label's 13C, 15N and 2H that is heavy
    shift_s DOUBLE[],       -- by channel, the delay for each deuterium atom; negative is earlier
    shift_sd_s DOUBLE,      -- how much that differs between ions
    f_mean DOUBLE[],        -- for 18O, the typical f after K, after R and otherwise
    f_sd DOUBLE[],          -- how much f differs between peptides
    analysis_id VARCHAR
);
