-- For each channel, the share of the fitted ions in which it has at least 2% of the signal.
-- Reads: fits.
WITH channels AS (
    SELECT
        unnest(fit.channels, max_depth := 2),
        list_sum([each.intensity FOR each IN fit.channels]) AS total
    FROM fits
)

SELECT channel, count(*) FILTER (intensity >= 0.02 * total) / count(*) AS share
FROM channels
GROUP BY channel
ORDER BY share, channel
