-- The trace of each of `partition_targets`, from one read of the scans between $start_s and $end_s.
WITH centroided AS (
    SELECT
        spectrum_index,
        rt_s,
        CASE WHEN is_centroid AND list_min(intensity) > 0
            THEN {'mz': mz, 'intensity': intensity}
            ELSE centroid(mz, intensity, is_centroid)
        END AS centroids
    FROM spectra
    WHERE ms_level = 1
        AND rt_s BETWEEN $start_s AND $end_s
        AND faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE
)
SELECT crop_scans(
    list({
        'spectrum_index': spectrum_index,
        'rt_s': rt_s,
        'mz': centroids.mz,
        'intensity': centroids.intensity
    }),
    (SELECT windows FROM partition_targets),
    $ppm::DOUBLE
)
FROM centroided
