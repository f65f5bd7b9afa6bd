-- The rows of a report, with each peptide's modifications written into it. A peptide may stand
-- between its neighbours and have its modified residues in lower case, as in [K].aGLk.[S].
-- Reads: report, modification_lists.
SELECT report.* REPLACE (
    with_tags(upper(if(contains(peptide, '.'), split_part(peptide, '.', 2), peptide)), tags) AS peptide
)
FROM report
LEFT JOIN modification_lists ON given = modifications
ORDER BY row
