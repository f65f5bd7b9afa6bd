-- The clusters of one run's scans. Rows keep the order of the scans, so nothing has to be sorted.
WITH found AS (
    SELECT
        run,
        spectrum_index,
        unnest(find_isotope_clusters(mz, intensity, is_centroid, $method, $ppm, $max_charge)) AS one
    FROM spectra
    WHERE ms_level = $ms_level
)
SELECT
    run,
    spectrum_index,
    one.*,
    one.monoisotopic_mass / one.charge + $proton AS monoisotopic_mz
FROM found
WHERE one.score >= $min_score
