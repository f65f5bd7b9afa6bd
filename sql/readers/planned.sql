-- The columns that a query of a design may give, as the file spells them. No rows.
SELECT
    NULL::BIGINT AS row,
    NULL::VARCHAR AS study,
    NULL::VARCHAR AS sample,
    NULL::VARCHAR AS run,
    NULL::VARCHAR AS channel,
    NULL::VARCHAR AS condition,
    NULL::VARCHAR AS replicate,
    NULL::VARCHAR AS subject,
    NULL::VARCHAR AS fraction,
    NULL::VARCHAR AS batch,
    NULL::DOUBLE AS amount,
    NULL::VARCHAR AS label
LIMIT 0
