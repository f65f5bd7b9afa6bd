-- The PSMs of Proteome Discoverer whose intensities count. A spectrum has a row for each search engine
-- and candidate. The one that Proteome Discoverer uses is kept, else the best. Where each PSM has the
-- intensity of its own labelled `form` alone, the strongest PSM of each form is kept.
-- Reads: report.
SELECT *
FROM report
WHERE ambiguity IS DISTINCT FROM 'Rejected'
QUALIFY row_number() OVER (
    PARTITION BY run, if($by_form, (peptide, charge, form)::VARCHAR, scan::VARCHAR)
    ORDER BY usage NULLS FIRST, if($by_form, intensity[1], 0) DESC NULLS LAST, q_value NULLS LAST, score DESC NULLS LAST, row
) = 1
ORDER BY row
