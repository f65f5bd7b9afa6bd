-- Ingested quantities with the run, channel and sample that the design gives them.
CREATE VIEW assigned_quantities AS
SELECT
    q.* REPLACE (a.run AS run, s.channel AS channel),
    s.sample
FROM quantities AS q
JOIN run_aliases AS a ON a.study = q.study AND a.alias = q.run
JOIN samples AS s
    ON s.study = q.study AND s.run = a.run AND s.channel = coalesce(q.channel, a.channel, 'none');
