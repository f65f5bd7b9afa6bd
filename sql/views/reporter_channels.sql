-- One row a run and isobaric channel: how often its reporter is seen, how strong, and how far from
-- its m/z. A wrong plex shows as channels that are seldom filled, faint, or off by more than others.
CREATE VIEW reporter_channels AS
SELECT
    study,
    run,
    channel,
    count(*) AS n_spectra,
    count(raw_intensity) / count(*) AS fill_rate,
    median(raw_intensity) AS median_raw_intensity,
    median(mz_error) AS median_mz_error,
    _sd_from_mad(mad(mz_error)) AS sd_mz_error,  -- robust
    count(*) FILTER (raw_intensity IS NOT NULL AND intensity IS NULL) AS n_only_impurity
FROM reporter_intensities
LEFT JOIN _run_labels USING (study, run)
GROUP BY study, run, channel, label_channels
ORDER BY study, run, _channel_order(channel, label_channels);
