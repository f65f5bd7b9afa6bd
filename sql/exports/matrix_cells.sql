-- The cells of the protein-by-sample matrix. With several studies, a heading is `study:sample`.
SELECT
    protein,
    concat_ws(':', if(count(DISTINCT study) OVER () > 1, study, NULL), sample) AS heading,
    study,
    sample,
    log2_abundance
FROM protein_quantities
ORDER BY protein
