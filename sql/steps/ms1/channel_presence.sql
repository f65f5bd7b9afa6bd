-- For each channel, the share of the found ions in which it has at least 2% of the signal: over all
-- of them (`residue` is NULL), and over those whose only labelled residue can be their last, K or R.
-- Reads: fits.
WITH channels AS (
    SELECT
        CASE WHEN regexp_full_match(sequence, '[^KR]*[KR]') THEN sequence[-1] END AS residue,
        unnest(fit.channels, max_depth := 2),
        list_sum([each.intensity FOR each IN fit.channels]) AS total
    FROM fits
    WHERE fit.n_scans >= 3
)

SELECT
    channel,
    residue,
    count(*) AS n_ions,
    count(*) FILTER (intensity >= 0.02 * total) AS n_shown,
    n_shown / n_ions AS share
FROM channels
WHERE total > 0
GROUP BY GROUPING SETS ((channel), (channel, residue))
HAVING grouping(residue) = 1 OR residue IS NOT NULL
ORDER BY channel, residue
