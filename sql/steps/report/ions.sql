-- One row an ion, protein by protein and by falling weight.
-- Reads: ion_selection.
SELECT
    row_number() OVER (
        ORDER BY protein, is_selected DESC, weight DESC, peptidoform, charge, fragment
    ) - 1 AS number,
    protein, peptidoform, charge, fragment, is_selected, round(weight, 3) AS weight, reason
FROM ion_selection
WHERE protein IS NOT NULL
ORDER BY number
