-- One row a line and sample of a wide table. Sage writes the charge -1 for all charges together.
-- Reads: cells.
SELECT
    protein,
    peptide,
    CASE WHEN charge > 0 THEN charge END AS charge,
    fragment_name(fragment, product_charge) AS fragment,
    channel,
    psm,
    unnest($samples) AS run,
    unnest(intensities) AS intensity
FROM cells
