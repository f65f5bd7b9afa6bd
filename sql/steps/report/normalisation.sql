-- For each sample, quantiles of its ions' log2 ratios to their own means over the assays.
WITH offsets AS (
    SELECT assay, run, channel, coalesce(log2_offset, 0) AS log2_offset FROM assays
),
cells AS (
    SELECT
        hash(protein, peptidoform, charge, fragment) AS ion,
        sample,
        log2_intensity AS after,
        log2_intensity + log2_offset AS before
    FROM ion_values
    JOIN offsets USING (assay, run, channel)
    WHERE log2_intensity IS NOT NULL
),
means AS (
    SELECT ion, avg(before) AS mean_before, avg(after) AS mean_after
    FROM cells
    GROUP BY ion
    HAVING count(*) > 1
)
SELECT
    number,
    [round(q, 3) FOR q IN quantile_cont(before - mean_before, [0.05, 0.25, 0.5, 0.75, 0.95])] AS before,
    [round(q, 3) FOR q IN quantile_cont(after - mean_after, [0.05, 0.25, 0.5, 0.75, 0.95])] AS after
FROM cells
JOIN means USING (ion)
JOIN report_samples USING (sample)
GROUP BY number
ORDER BY number
