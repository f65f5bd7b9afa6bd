-- One peptide, with its mass, for each combination of modifications and residues in a report.
-- Reads: report.
SELECT min(peptide), arg_min(mass, (peptide, mass))
FROM report
WHERE mass > 0 AND contains(peptide, '[')
GROUP BY list_sort(list_distinct(regexp_extract_all(peptide, '[A-Z]?\[[^\]]*\]')))
ORDER BY 1
