-- A row of `spectra`, centroided, as `_ion_trace` takes it. The points of a spectrum with a mobility
-- array always count as centroids, so the array stays in step with them.
CREATE MACRO _scan(s) AS struct_insert(
    CASE WHEN s.is_centroid
        THEN {'mz': s.mz, 'intensity': s.intensity}
        ELSE centroid(s.mz, s.intensity, s.is_centroid)
    END,
    spectrum_index := s.spectrum_index,
    rt_s := s.rt_s,
    scan_low_mz := s.scan_low_mz,
    scan_high_mz := s.scan_high_mz,
    frame := s.frame,
    mobility := s.mobility,
    peak_mobility := s.peak_mobility
);
