-- For each channel, the share of `fits_by_voltage`'s ions in which it has a fair part of the signal.
SELECT channel, count(DISTINCT (peptidoform, charge)) FILTER (intensity >= $fair * total)
    / count(DISTINCT (peptidoform, charge)) AS share
FROM (
    SELECT
        peptidoform, charge, unnest(fit.channels, max_depth := 2),
        list_sum(list_transform(fit.channels, lambda c: c.intensity)) AS total
    FROM fits_by_voltage
)
GROUP BY channel
ORDER BY share, channel
