-- One peak a peptide and run: strong in all its transitions, with their usual proportions, at the
-- usual time. What is usual is learnt from the run in which the peptide is strongest.
-- Reads: candidates, run_assays.
WITH weights AS (
    -- A peak that is one width off time, or 20 degrees off in its proportions, must be 8 times
    -- stronger to win. A stated time is only a hint.
    SELECT 3 AS time_weight, 6 AS angle_weight, 2 AS hint_weight, 60 AS hint_sd_s
),

areas AS (
    SELECT
        candidates.*, channel, precursor_mz, product_mz, expected_rt_s,
        greatest(coalesce(area, 0), 0) AS signal,
        -- This keeps the logarithm finite where a transition, or a whole channel, shows nothing.
        0.01 * max(area) OVER (PARTITION BY run, candidates.peptidoform, peak) AS min_signal
    FROM candidates
    JOIN run_assays USING (run, assay)
    WHERE peak IS NOT NULL
),

-- Strength is the mean log area, so a peak in only one transition counts for little.
rated AS (
    SELECT
        run, peptidoform, peak, rt_s, width_s,
        avg(ln(signal + min_signal) ORDER BY assay) - coalesce(
            hint_weight * ln(1 + pow((rt_s - median(expected_rt_s)) / hint_sd_s, 2)), 0
        ) AS strength
    FROM areas, weights
    WHERE min_signal > 0
    GROUP BY run, peptidoform, peak, rt_s, width_s, hint_weight, hint_sd_s
),

strongest AS (
    SELECT *, rt_s - median(rt_s) OVER (PARTITION BY peptidoform) AS delay_s
    FROM (
        FROM rated
        QUALIFY row_number() OVER (PARTITION BY run, peptidoform ORDER BY strength DESC, peak) = 1
    )
),

-- With fewer than three peptides, a run's shift cannot be told from a wrong peak.
shifts AS (
    SELECT run, if(count(*) >= 3, median(delay_s), 0) AS shift_s FROM strongest GROUP BY run
),

templates AS (
    SELECT run, peptidoform, peak, rt_s - shift_s AS usual_rt_s
    FROM strongest
    JOIN shifts USING (run)
    QUALIFY row_number() OVER (PARTITION BY peptidoform ORDER BY strength DESC, run) = 1
),

-- The cosine between the square roots of a peak's areas and the template's, within each channel.
channel_cosines AS (
    SELECT
        own.run, own.peptidoform, own.peak,
        sum(sqrt(own.signal * usual.signal) ORDER BY own.assay) / nullif(
            sqrt(sum(own.signal ORDER BY own.assay) * sum(usual.signal ORDER BY own.assay)), 0
        ) AS cosine
    FROM areas AS own
    JOIN (FROM areas SEMI JOIN templates USING (run, peptidoform, peak)) AS usual
        USING (peptidoform, precursor_mz, product_mz)
    GROUP BY own.run, own.peptidoform, own.peak, own.channel
),

-- The channel that agrees best counts.
angles AS (
    SELECT run, peptidoform, peak, acos(least(coalesce(max(cosine), 0), 1)) AS angle
    FROM channel_cosines
    GROUP BY run, peptidoform, peak
)

SELECT
    run, peptidoform, peak,
    abs(rt_s - shift_s - usual_rt_s) / greatest(width_s, 1) AS widths_off
FROM rated
CROSS JOIN weights
JOIN shifts USING (run)
JOIN (SELECT peptidoform, usual_rt_s FROM templates) USING (peptidoform)
LEFT JOIN angles USING (run, peptidoform, peak)
QUALIFY row_number() OVER (
    PARTITION BY run, peptidoform
    ORDER BY
        strength - angle_weight * coalesce(angle, pi() / 2) - time_weight * ln(1 + widths_off ^ 2)
            DESC,
        peak
) = 1
