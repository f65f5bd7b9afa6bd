-- The ions to quantify in each run: its own, and those transferred to it.
FROM identified
UNION ALL BY NAME
SELECT *, true AS is_transferred FROM transferred ANTI JOIN identified USING (run, peptidoform, charge)
UNION ALL BY NAME  -- adds the columns that may be missing
SELECT NULL::VARCHAR AS label_flag, NULL::DOUBLE AS known_f WHERE false
