-- The columns that a query of quantities may give, as the file spells them. No rows.
SELECT
    NULL::VARCHAR AS run,
    NULL::VARCHAR AS channel,
    NULL::VARCHAR AS protein,
    NULL::VARCHAR AS peptide,
    NULL::INTEGER AS charge,
    NULL::VARCHAR AS fragment,
    NULL::VARCHAR AS psm,
    NULL::DOUBLE AS intensity,
    NULL::BOOLEAN AS is_transferred,
    NULL::BOOLEAN AS is_contaminant
LIMIT 0
