-- A quantifier's `measured_ions`, completed as rows of `ion_quantities`.
WITH measured AS (
    FROM measured_ions
    UNION ALL BY NAME  -- adds the optional columns that the quantifier has left out
    SELECT
        NULL::VARCHAR AS channel, NULL::VARCHAR AS sample, NULL::VARCHAR AS protein,
        NULL::VARCHAR AS fragment, NULL::VARCHAR AS flag,
        NULL::BOOLEAN AS is_shared, NULL::BOOLEAN AS is_contaminant,
        NULL::BOOLEAN AS is_transferred, NULL::BOOLEAN AS is_usable
    WHERE false
)
SELECT m.* REPLACE (
    coalesce(m.channel, 'none') AS channel,
    coalesce(m.sample, s.sample, whole_run.sample, concat_ws('_', m.run, m.channel)) AS sample,
    coalesce(m.protein, p.protein) AS protein,
    coalesce(m.is_shared, p.is_shared, false) AS is_shared,
    coalesce(m.is_contaminant, p.is_contaminant, false) AS is_contaminant,
    coalesce(m.is_transferred, false) AS is_transferred,
    coalesce(m.is_usable, true) AS is_usable,
    CASE WHEN m.intensity > 0 AND isfinite(m.intensity) THEN m.intensity END AS intensity,
    nullif(m.flag, '') AS flag
)
FROM measured AS m
LEFT JOIN samples AS s ON s.run = m.run AND s.channel = coalesce(m.channel, 'none')
-- Heavy standards in an unlabelled MRM run belong to the run's one sample.
LEFT JOIN samples AS whole_run ON whole_run.run = m.run AND whole_run.channel = 'none'
LEFT JOIN peptides AS p ON p.sequence = m.sequence
ORDER BY coalesce(m.protein, p.protein), m.peptidoform, m.charge, m.fragment, m.run, m.channel
