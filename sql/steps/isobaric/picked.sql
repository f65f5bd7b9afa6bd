-- The reporter peaks of each spectrum of the level that holds them, under the index of its MS2.
SELECT
    CASE WHEN ms_level = 3 THEN coalesce(parent_index, spectrum_index) ELSE spectrum_index END
        AS ms2_index,
    spectrum_index AS reporter_index,
    CASE
        WHEN $is_multiq THEN multiq_peaks(mz, intensity, is_centroid, $targets, $tolerance)
        ELSE reporter_peaks(mz, intensity, is_centroid, $targets, $tolerance)
    END AS found
FROM spectra
WHERE ms_level = $ms_level
