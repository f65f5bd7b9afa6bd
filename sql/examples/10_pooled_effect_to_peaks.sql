-- From a pooled effect down to its peaks: through the studies' effects and the ion that counts most
-- in each, to the MS1 peaks within 10 ppm of that ion as it was identified, over its elution.
WITH pooled AS (
    FROM meta_effects
    ORDER BY p_value, contrast, protein  -- the most significant change; or choose one with WHERE
    LIMIT 1
),
leading_ions AS (
    SELECT
        pooled.protein, pooled.contrast, pooled.log2fc AS pooled_log2fc,
        inputs.study, inputs.log2fc AS study_log2fc, peptidoform, charge
    FROM pooled
    JOIN meta_inputs AS inputs USING (protein, contrast)
    JOIN ion_selection AS ions ON ions.study = inputs.study AND ions.protein = study_protein
    QUALIFY row_number() OVER (
        PARTITION BY inputs.study ORDER BY ions.weight DESC, peptidoform, charge
    ) = 1
),
measurements AS (
    SELECT leading_ions.*, run, sample, rt_start_s, rt_end_s, calc_mz
    FROM leading_ions
    JOIN ion_quantities USING (study, peptidoform, charge)
    JOIN (SELECT DISTINCT study, peptidoform, charge, calc_mz FROM psms)
        USING (study, peptidoform, charge)
    WHERE channel IN ('none', 'light')  -- ion_peaks() has the peaks of labelled channels too
),
scans AS (
    -- Choose the scans first, so that only their peaks are unpacked.
    SELECT measurements.*, spectrum_index, rt_s, unnest(mz) AS mz, unnest(intensity) AS intensity
    FROM measurements
    JOIN spectra USING (study, run)
    WHERE ms_level = 1 AND rt_s BETWEEN rt_start_s AND rt_end_s
)
SELECT * EXCLUDE (rt_start_s, rt_end_s, calc_mz)
FROM scans
WHERE abs(mz / calc_mz - 1) < 10e-6
ORDER BY study, run, rt_s, mz;
