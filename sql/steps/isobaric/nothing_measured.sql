-- The columns of measured.sql, for a study whose reporters all come from tables.
SELECT
    NULL::VARCHAR AS run,
    NULL::INTEGER AS spectrum_index,
    NULL::INTEGER AS reporter_index,
    NULL::DOUBLE[] AS found_mz,
    NULL::DOUBLE[] AS raw,
    NULL::DOUBLE AS purity
LIMIT 0
