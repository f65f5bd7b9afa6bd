-- A design in the store's spelling, without repeated rows.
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
FROM planned
LEFT JOIN run_names ON run_names.given = planned.run
LEFT JOIN channel_names ON channel_names.given = planned.channel
GROUP BY ALL
