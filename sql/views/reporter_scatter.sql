-- Ratios over the reference channel against intensity, as in figures 5 and 6 of Lin et al. 2006: one
-- row a run, channel and doubling of the pair's mean raw intensity. Filtered spectra are included.
-- `sd_log2_ratio` grows below a good --low-intensity. In a sample of known, unequal amounts,
-- `median_log2_ratio` bends toward 0 where `max_raw_intensity` passes a good --saturation.
CREATE VIEW reporter_scatter AS
WITH pairs AS (
    SELECT
        study,
        run,
        r.channel,
        2 ** floor(log2((r.raw_intensity + base.raw_intensity) / 2)) AS intensity_from,
        greatest(r.raw_intensity, base.raw_intensity) AS stronger,
        log2(r.intensity / base.intensity) AS log2_ratio
    FROM (FROM reporter_intensities WHERE NOT is_reference AND intensity > 0) AS r
    JOIN (FROM reporter_intensities WHERE is_reference AND intensity > 0) AS base USING (study, run)
    WHERE r.spectrum_index IS NOT DISTINCT FROM base.spectrum_index
        AND r.psm IS NOT DISTINCT FROM base.psm
)
SELECT
    study,
    run,
    channel,
    intensity_from,
    2 * intensity_from AS intensity_to,
    count(*) AS n_spectra,
    median(log2_ratio) AS median_log2_ratio,
    CASE WHEN count(*) > 2 THEN _sd_from_mad(mad(log2_ratio)) END AS sd_log2_ratio,  -- robust
    max(stronger) AS max_raw_intensity
FROM pairs
LEFT JOIN _run_labels USING (study, run)
GROUP BY study, run, channel, label_channels, intensity_from
ORDER BY study, run, _channel_order(channel, label_channels), intensity_from;
