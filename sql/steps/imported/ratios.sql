-- Each imported channel over its run's reference channel. NULL where either is missing.
WITH ratios AS (
    SELECT
        i.*,
        r.channel AS reference,
        max(i.intensity) FILTER (i.channel = r.channel) OVER (
            PARTITION BY i.run, i.protein, i.peptidoform, i.charge, i.fragment
        ) AS reference_intensity
    FROM imported_ions AS i
    JOIN imported_references AS r USING (run)
)
SELECT
    run, channel, reference, protein, sequence, peptidoform, charge, fragment,
    intensity / reference_intensity AS ratio,
    flag
FROM ratios
WHERE channel <> reference
ORDER BY protein, peptidoform, charge, fragment, run, channel
