-- Histograms of the ions' log2 ratios within runs, by pair of channels, before and after
-- normalisation. Without a summary there is only `before`.
WITH ratios AS (
    SELECT
        r.channel || ' / ' || r.reference AS pair,
        replace(r.channel, 'N', 'A') AS place,
        log2(ratio) AS before,
        before - top.log2_offset + bottom.log2_offset AS after
    FROM ion_ratios AS r
    LEFT JOIN assays AS top ON top.run = r.run AND top.channel = r.channel
    LEFT JOIN assays AS bottom ON bottom.run = r.run AND bottom.channel = r.reference
    WHERE ratio > 0
),
counted AS (
    SELECT pair, place, stage, round(value / $width) * $width AS log2_ratio, count(*) AS n
    FROM (UNPIVOT ratios ON before, after INTO NAME stage VALUE value)
    GROUP BY ALL
)
SELECT pair, stage, list(log2_ratio ORDER BY log2_ratio) AS x, list(n ORDER BY log2_ratio) AS n
FROM counted
GROUP BY pair, place, stage
ORDER BY place, pair, stage
