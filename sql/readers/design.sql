-- One row a distinct line of a design, in the store's spelling.
-- A run without a sample is one of its own.
-- Reads: given_design, run_names, channel_names.
SELECT
    min(row) AS row,
    design.* EXCLUDE (ordinal, row) REPLACE (
        coalesce(sample, run_names.spelled) AS sample,
        run_names.spelled AS run,
        channel_names.spelled AS channel,
        CASE lower(condition) WHEN 'norm' THEN 'Norm' WHEN 'empty' THEN 'Empty' ELSE condition END AS condition
    )
FROM given_design AS design
LEFT JOIN run_names ON run_names.given = design.run
LEFT JOIN channel_names ON channel_names.given = design.channel
GROUP BY ALL
