-- One row a PSM and channel of the plain table of reporter intensities.
-- Lines that share a `psm` are one spectrum if their intensities agree, as when each protein has a
-- line. Otherwise the later ones get #2, #3 and so on.
-- Reads: cells.
WITH spectra AS (
    SELECT row, run, protein, peptide, charge, coalesce(psm, (row + 1)::VARCHAR) AS psm, intensities
    FROM cells
),
numbered AS (
    SELECT *, dense_rank() OVER (PARTITION BY run, psm ORDER BY first_row) AS n
    FROM (SELECT *, min(row) OVER (PARTITION BY run, psm, intensities) AS first_row FROM spectra)
    ORDER BY row
)
SELECT
    run,
    protein,
    peptide,
    charge,
    CASE WHEN n = 1 THEN psm ELSE psm || '#' || n END AS psm,
    unnest($channels) AS channel,
    unnest(intensities) AS intensity
FROM numbered
