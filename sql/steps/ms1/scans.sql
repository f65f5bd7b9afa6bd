-- The centroided MS1 scans of one FAIMS voltage between $start_s and $end_s.
-- Reads: spectra.
SELECT
    spectrum_index,
    rt_s,
    unnest(CASE WHEN is_centroid
        THEN {'mz': mz, 'intensity': intensity}
        ELSE centroid(mz, intensity, is_centroid)
    END)
FROM spectra
WHERE ms_level = 1
    AND rt_s BETWEEN $start_s AND $end_s
    AND faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE
