-- One row for each isotope cluster in one run's scans. Rows keep the order of the scans.
-- Reads: scans.
WITH found AS (
    SELECT
        run,
        spectrum_index,
        unnest(find_isotope_clusters(mz, intensity, is_centroid, $method, $ppm, $max_charge))
            AS cluster
    FROM scans
)
SELECT
    run,
    spectrum_index,
    cluster.*,
    cluster.monoisotopic_mass / cluster.charge + $proton AS monoisotopic_mz
FROM found
WHERE cluster.score >= $min_score
