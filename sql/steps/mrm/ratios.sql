-- Each transition over its twin in the run's reference channel.
SELECT
    own.run,
    own.channel,
    below.channel AS reference,
    own.protein,
    own.sequence,
    own.peptidoform,
    own.charge,
    own.fragment,
    own.intensity / below.intensity AS ratio,
    coalesce(own.flag, below.flag) AS flag
FROM mrm_ions AS own
JOIN reference_channels USING (run)
JOIN mrm_ions AS below
    ON (below.run, below.peptidoform, below.fragment) = (own.run, own.peptidoform, own.fragment)
    AND below.charge IS NOT DISTINCT FROM own.charge
    AND below.channel = reference_channels.reference
WHERE own.channel <> below.channel
ORDER BY ALL
