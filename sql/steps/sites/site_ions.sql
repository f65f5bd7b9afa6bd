-- The rows of `site_ions`. `selection` has the rows of `ion_selection`, with sites for proteins.
-- Reads: carried_sites, ions, selection.
SELECT
    c.protein, position, residue, $modification::VARCHAR AS modification, site, accession,
    i.peptidoform, i.charge, i.fragment, localization,
    s.is_selected IS true AS is_selected,
    coalesce(left_out, s.reason) AS reason
FROM carried_sites AS c
JOIN ions AS i USING (ion)
LEFT JOIN selection AS s
    ON s.protein = c.unit AND s.peptidoform = i.peptidoform
    AND s.charge IS NOT DISTINCT FROM i.charge AND s.fragment IS NOT DISTINCT FROM i.fragment
ORDER BY unit, ion
