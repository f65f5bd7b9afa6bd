-- Rows of `ion_ratios`: each channel of an ion over its run's reference channel.
-- Reads: measured_ions, run_references, peptides, runs, labels.
WITH channels AS NOT MATERIALIZED (
    SELECT * REPLACE (CASE WHEN intensity > 0 AND isfinite(intensity) THEN intensity END AS intensity)
    FROM measured_ions
    JOIN run_references USING (run)
),

pairs AS (
    SELECT
        own.run, own.channel, own.reference, own.protein, own.sequence, own.peptidoform, own.charge,
        own.fragment, own.f, own.ion_flags,
        own.intensity IS NULL AND (own.is_undetected OR below.is_undetected) AS is_undetected,
        own.intensity / below.intensity AS measured_ratio,
        coalesce(own.ratio_log2_se, sqrt(own.log2_se ^ 2 + below.log2_se ^ 2)) AS log2_se,
        -- Where one of the two channels was not detected, its upper limit bounds the ratio.
        CASE WHEN own.is_undetected AND below.intensity IS NOT NULL
            THEN coalesce(own.upper_limit / below.intensity, own.min_ratio)
        END AS upper_bound,
        CASE WHEN below.is_undetected AND own.intensity IS NOT NULL
            THEN coalesce(own.intensity / below.upper_limit, 1 / own.min_ratio)
        END AS lower_bound,
        own.intensity IS NOT NULL AND below.intensity IS NULL AS lacks_reference,
        list_concat(
            own.channel_flags,
            [word FOR word IN below.channel_flags IF list_position(own.channel_flags, word) IS NULL]
        ) AS channel_flags
    FROM channels AS own
    LEFT JOIN (FROM channels WHERE channel = reference) AS below
        ON below.run = own.run
        AND below.peptidoform IS NOT DISTINCT FROM own.peptidoform
        AND below.charge IS NOT DISTINCT FROM own.charge
        AND below.fragment IS NOT DISTINCT FROM own.fragment
        AND below.protein IS NOT DISTINCT FROM own.protein
    WHERE own.channel <> own.reference AND list_position(own.channel_flags, 'empty_channel') IS NULL
),

channel_ranks AS (
    SELECT run, channel, row_number() OVER (ORDER BY run, _channel_order(channel, channels)) AS rank
    FROM (SELECT DISTINCT run, channel FROM channels)
    JOIN runs USING (run)
    JOIN labels USING (label)
)

SELECT
    run, channel, reference,
    coalesce(pairs.protein, peptides.protein) AS protein,
    sequence, peptidoform, charge, fragment,
    coalesce(measured_ratio, upper_bound, lower_bound) AS ratio,
    CASE WHEN measured_ratio IS NOT NULL THEN log2_se END AS log2_se,
    f,
    _joined_flags(list_concat(
        ion_flags,
        [CASE
            WHEN upper_bound IS NOT NULL THEN 'upper_bound'
            WHEN lower_bound IS NOT NULL THEN 'lower_bound'
            WHEN is_undetected THEN 'not_detected'
        END],
        channel_flags,
        [CASE WHEN lacks_reference AND lower_bound IS NULL THEN 'no_reference' END]
    )) AS flag
FROM pairs
JOIN channel_ranks USING (run, channel)
LEFT JOIN peptides USING (sequence)
WHERE peptides.is_accepted IS NOT FALSE
ORDER BY coalesce(pairs.protein, peptides.protein), peptidoform, charge, fragment, rank
