-- Each trace's target, with the area and the centroid time of its ion current within $ppm.
-- Reads: traces.
WITH integrated AS (
    SELECT * EXCLUDE (scans, mz), window_area(scans, mz, $ppm, $baseline) AS integral FROM traces
)

SELECT * EXCLUDE (integral), integral.* FROM integrated
