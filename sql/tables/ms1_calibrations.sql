-- One row a run quantified from MS1 scans: what the envelope fit took the run to be like.
-- `to_json` of a row is the `settings` of `envelope_fit`. Lists by channel follow `channels`.
CREATE TABLE ms1_calibrations (
    study VARCHAR,
    run VARCHAR,
    label VARCHAR,          -- the scheme in use: the run's, or the variant that its PSMs carry
    channels VARCHAR[],
    n_ions INTEGER,         -- the run's own confident ions
    offset_ppm DOUBLE,      -- m/z error (observed minus calculated) at m/z 600
    ppm_per_mz DOUBLE,      -- change of that offset per unit of m/z
    drift_rt_s DOUBLE[],    -- times at which the offset's drift was estimated
    drift_ppm DOUBLE[],     -- drift to add to the offset at those times
    ion_sd_ppm DOUBLE,      -- standard deviation of the ions' m/z errors about the offset
    tolerance_ppm DOUBLE,   -- m/z tolerance of a peak, after correcting for the offset; at unit resolution, that at m/z 600
    low_mz DOUBLE,          -- the lowest m/z of any MS1 scan; a peak below it is unknown, not absent
    high_mz DOUBLE,         -- the highest m/z of any MS1 scan
    floor DOUBLE,           -- noise level: the weakest peak of a typical scan
    detection DOUBLE,       -- detection limit: the height, in noise levels, at which half of all peaks are seen
    noise_a DOUBLE,         -- a peak of I noise levels has the variance noise_a + noise_b I + noise_c I^2
    noise_b DOUBLE,
    noise_c DOUBLE,
    pattern_cv DOUBLE,      -- systematic relative error of a channel's tallest peak, the same in every scan
    baseline_sd DOUBLE,     -- systematic error of an isotope's height, in noise levels
    fwhm_s DOUBLE,          -- median width of the elution peaks at half height
    purity DOUBLE[],        -- by channel, the share of the label's 13C, 15N and 2H that is heavy
    shift_s DOUBLE[],       -- by channel, the retention time shift per deuterium atom; negative is earlier
    shift_sd_s DOUBLE,      -- standard deviation of that shift between ions
    f_mean DOUBLE[],        -- for 18O, the typical share f of exchanged oxygens after K, after R and otherwise
    f_sd DOUBLE[],          -- standard deviation of f between peptides
    tilt DOUBLE,            -- the share of isotope k is exp(tilt k) times its theoretical one, rescaled
    tilt_sd DOUBLE,         -- standard deviation of the tilt between ions
    conversion DOUBLE[],    -- by channel, the share of prolines that were made from labelled arginine
    is_unit_resolution BOOLEAN, -- the MS1 scans do not resolve isotopes, as in an ion trap
    estimated VARCHAR[],    -- the columns that were estimated from the run's own ions
    borrowed VARCHAR[],     -- those taken from the study's other runs, in part if also estimated
    assumed VARCHAR[],      -- those that kept their defaults; one in none of the lists was given or does not apply
    charge_sd DOUBLE,       -- what charge states' log2 ratios differ by beyond their errors; it is added to those
    analysis_id VARCHAR
);
