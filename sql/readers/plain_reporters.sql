-- The plain table of reporter intensities, as one measurement a match and channel.
SELECT
    run,
    protein,
    peptide,
    charge,
    coalesce(psm, (row + 1)::VARCHAR) AS psm,
    unnest($channels) AS channel,
    unnest(list_value(*COLUMNS('^intensity_'))) AS intensity
FROM cells
