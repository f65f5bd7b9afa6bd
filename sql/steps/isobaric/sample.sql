-- One block of spectra for the survey.
SELECT mz, intensity, is_centroid
FROM spectra
WHERE ms_level = $ms_level AND spectrum_index BETWEEN $first AND $last
