-- The area and the centroid time of each trace of a partition.
SELECT * EXCLUDE (scans, mz, measured), measured.*
FROM (SELECT *, window_area(scans, mz, $ppm, $baseline) AS measured FROM traces)
