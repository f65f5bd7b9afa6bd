-- The ions, protein by protein, the weightiest first.
SELECT
    row_number() OVER (
        ORDER BY p.number, is_selected DESC, weight DESC, peptidoform, charge, fragment
    ) - 1 AS number,
    protein, peptidoform, charge, fragment, is_selected, round(weight, 3) AS weight, reason
FROM ion_selection
JOIN report_proteins AS p USING (protein)
ORDER BY 1
