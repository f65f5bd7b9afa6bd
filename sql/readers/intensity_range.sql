-- What tells linear intensities from logarithms.
SELECT
    count(*) FILTER (intensity > 0),
    count(*) FILTER (intensity < 0),
    min(intensity) FILTER (intensity > 0),
    max(intensity)
FROM measured
