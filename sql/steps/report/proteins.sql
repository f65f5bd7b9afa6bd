-- Every protein that has ions, whether or not one was selected.
SELECT
    row_number() OVER (ORDER BY protein) - 1 AS number,
    protein,
    description,
    n_ions,
    n_selected,
    coalesce(n_samples, 0) AS n_samples,
    round(log2_abundance, 3) AS log2_abundance,
    round(cv_percent, 1) AS cv_percent,
    flag
FROM (
    SELECT protein, count(*) AS n_ions, count(*) FILTER (is_selected) AS n_selected
    FROM ion_selection
    WHERE protein IS NOT NULL
    GROUP BY protein
)
LEFT JOIN (
    SELECT
        protein,
        count(log2_abundance) AS n_samples,
        median(log2_abundance) AS log2_abundance,
        if(bool_or(contains(flag, 'contaminant')), 'contaminant', NULL) AS flag
    FROM protein_quantities
    GROUP BY protein
) USING (protein)
LEFT JOIN (
    SELECT protein, median(cv_percent) AS cv_percent
    FROM protein_cv
    WHERE condition IS NOT NULL
    GROUP BY protein
) USING (protein)
LEFT JOIN (
    SELECT bare_accession(accession) AS bare, min(description) AS description
    FROM sequences
    GROUP BY ALL
) ON bare = bare_accession(protein)
ORDER BY number
