-- The centroided MS1 scans of one FAIMS voltage between $start_s and $end_s, in no order. Peptide ions
-- are positive, so negative scans are left out.
-- Reads: spectra.
SELECT unnest(_scan(spectra))
FROM spectra
WHERE ms_level = 1
    AND rt_s BETWEEN $start_s AND $end_s
    AND faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE
    AND polarity IS DISTINCT FROM -1
