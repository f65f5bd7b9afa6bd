-- One row a distinct transition of the plain table.
-- Reads: cells, peptides.
SELECT protein, sequence, peptidoform, charge, fragment, precursor_mz, product_mz, coalesce(rt_s, rt_min * 60) AS rt_s
FROM cells
JOIN peptides ON peptides.given = cells.peptide
GROUP BY ALL
ORDER BY min(row)
