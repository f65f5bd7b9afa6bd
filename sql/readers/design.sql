-- One row a distinct line of a design, in the store's spelling.
-- Reads: given_design, run_names, channel_names.
SELECT
    min(row) AS row,
    study,
    sample,
    run_names.spelled AS run,
    channel_names.spelled AS channel,
    CASE lower(condition) WHEN 'norm' THEN 'Norm' WHEN 'empty' THEN 'Empty' ELSE condition END AS condition,
    replicate,
    subject,
    fraction,
    batch,
    amount,
    label
FROM given_design
LEFT JOIN run_names ON run_names.given = given_design.run
LEFT JOIN channel_names ON channel_names.given = given_design.channel
GROUP BY ALL
