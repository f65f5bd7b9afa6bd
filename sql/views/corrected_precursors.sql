-- One row an MS2 spectrum, with the monoisotopic mass and charge of its precursor's cluster in the
-- parent scan. That cluster has a peak at the selected m/z; of several, one of the stated charge
-- wins, and then the most intense. NULL where there is none, or before `isostore deisotope`.
CREATE VIEW corrected_precursors AS
WITH fragmented AS (
    SELECT study, run, spectrum_index, parent_index, rt_s, precursor_mz, precursor_charge
    FROM spectra
    WHERE ms_level = 2
),
chosen AS (
    SELECT
        fragmented.study,
        fragmented.run,
        fragmented.spectrum_index,
        found.monoisotopic_mass,
        found.monoisotopic_mz,
        found.charge,
        round((precursor_mz - found.monoisotopic_mz) * found.charge / 1.00235)::INTEGER AS isotope,
        found.intensity,
        found.score
    FROM fragmented
    JOIN isotope_clusters AS found
        ON found.study = fragmented.study
        AND found.run = fragmented.run
        AND found.spectrum_index = fragmented.parent_index
    WHERE isotope BETWEEN 0 AND found.n_missing + found.n_peaks - 1
        -- 10 ppm, and 0.005 more since some files round the selected m/z to two decimals.
        AND abs(found.monoisotopic_mz + isotope * 1.00235 / found.charge - precursor_mz)
            <= 10e-6 * precursor_mz + 0.005
    QUALIFY row_number() OVER (
        PARTITION BY fragmented.study, fragmented.run, fragmented.spectrum_index
        ORDER BY found.charge IS DISTINCT FROM precursor_charge, found.intensity DESC, found.charge
    ) = 1
)
SELECT
    study,
    run,
    spectrum_index,
    parent_index,
    rt_s,
    precursor_mz,       -- as in the file
    precursor_charge,   -- as in the file
    monoisotopic_mass,  -- neutral, Da
    monoisotopic_mz,
    charge,
    isotope,            -- the peak that was selected: 0 is the monoisotopic one
    intensity,
    score
FROM fragmented
LEFT JOIN chosen USING (study, run, spectrum_index);
