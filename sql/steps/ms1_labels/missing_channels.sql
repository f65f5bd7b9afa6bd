-- Runs in whose spectra a channel is all but absent, although the design does not call it `Empty`.
SELECT run, label, rare.channel, rare.share, better_label
FROM (SELECT run, better_label, unnest(rare_channels) AS rare FROM calibrated)
JOIN run_labels USING (run)
WHERE run IS DISTINCT FROM $labelled_run::VARCHAR AND NOT EXISTS (
    FROM samples
    WHERE samples.run = run_labels.run AND channel = rare.channel AND lower(condition) = 'empty'
)
QUALIFY row_number() OVER (PARTITION BY run ORDER BY rare.share, rare.channel) = 1
ORDER BY run
