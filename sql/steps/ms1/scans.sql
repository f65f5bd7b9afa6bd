-- The centroided MS1 scans of one FAIMS voltage between $start_s and $end_s, in no order. Peptide ions
-- are positive, so negative scans are left out.
-- Reads: spectra.
SELECT
    -- These are the fields of `_scan`, which would copy the peaks once more.
    unnest(CASE WHEN is_centroid
        THEN {'mz': mz, 'intensity': intensity}
        ELSE centroid(mz, intensity, is_centroid)
    END),
    spectrum_index, rt_s, scan_low_mz, scan_high_mz, frame, mobility, peak_mobility
FROM spectra
WHERE ms_level = 1
    AND rt_s BETWEEN $start_s AND $end_s
    AND faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE
    AND polarity IS DISTINCT FROM -1
