-- One peak a peptide and run: strong in all its transitions, with their usual proportions, at the
-- usual time. What is usual is learnt from the run in which the peptide is strongest.
WITH measured AS (
    SELECT
        c.*,
        assays.channel,
        assays.expected_rt_s,
        greatest(coalesce(c.area, 0), 0) AS signal,
        -- Keeps the logarithm finite where a transition, or a whole channel, shows nothing.
        0.01 * max(c.area) OVER (PARTITION BY c.run, c.peptidoform, c.peak) AS least
    FROM candidates AS c
    JOIN assays USING (assay)
),

-- Strength is the mean log area, so a peak in only one transition counts for little. A stated time
-- is a hint, good to about a minute.
rated AS (
    SELECT
        run, peptidoform, peak, rt_s, width_s,
        avg(ln(signal + least) ORDER BY assay)
            - coalesce(2 * ln(1 + pow((rt_s - median(expected_rt_s)) / 60, 2)), 0) AS strength
    FROM measured
    WHERE least > 0
    GROUP BY run, peptidoform, peak, rt_s, width_s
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

models AS (
    SELECT run, peptidoform, peak, rt_s - shift_s AS usual_rt_s
    FROM strongest
    JOIN shifts USING (run)
    QUALIFY row_number() OVER (PARTITION BY peptidoform ORDER BY strength DESC, run) = 1
),

-- The cosine between root areas, within each channel; the channel that agrees best counts.
likeness AS (
    SELECT run, peptidoform, peak, max(cosine) AS cosine
    FROM (
        SELECT
            own.run, own.peptidoform, own.peak,
            sum(sqrt(own.signal * model.signal) ORDER BY own.assay) / nullif(
                sqrt(sum(own.signal ORDER BY own.assay) * sum(model.signal ORDER BY own.assay)), 0
            ) AS cosine
        FROM measured AS own
        JOIN (FROM measured SEMI JOIN models USING (run, peptidoform, peak)) AS model USING (assay)
        GROUP BY own.run, own.peptidoform, own.peak, own.channel
    )
    GROUP BY ALL
)

-- A peak one width off time, or 20 degrees off in its proportions, must be 8 times stronger to win.
SELECT
    rated.run,
    rated.peptidoform,
    rated.peak,
    abs(rt_s - shift_s - usual_rt_s) / greatest(width_s, 1) AS widths_off
FROM rated
JOIN shifts USING (run)
JOIN (SELECT peptidoform, usual_rt_s FROM models) USING (peptidoform)
LEFT JOIN likeness USING (run, peptidoform, peak)
QUALIFY row_number() OVER (
    PARTITION BY rated.run, rated.peptidoform
    ORDER BY
        strength - 6 * acos(least(coalesce(cosine, 0), 1)) - 3 * ln(1 + widths_off ^ 2) DESC,
        peak
) = 1
