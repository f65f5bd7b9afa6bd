-- One row a protein that has ions, whether or not one was selected.
-- Reads: ion_selection, protein_quantities, protein_cv, sequences.
WITH ion_counts AS (
    SELECT protein, count(*) AS n_ions, count(*) FILTER (is_selected) AS n_selected
    FROM ion_selection
    WHERE protein IS NOT NULL
    GROUP BY protein
),
abundances AS (
    SELECT
        protein,
        count(log2_abundance) AS n_samples,
        median(log2_abundance) AS log2_abundance,
        if(bool_or(has_flag(flag, 'contaminant')), 'contaminant', NULL) AS flag
    FROM protein_quantities
    GROUP BY protein
),
cvs AS (
    SELECT protein, median(cv_percent) AS cv_percent
    FROM protein_cv
    WHERE condition IS NOT NULL
    GROUP BY protein
),
descriptions AS (
    SELECT bare_accession(accession) AS bare, min(description) AS description
    FROM sequences
    GROUP BY ALL
)
SELECT
    row_number() OVER (ORDER BY protein) - 1 AS number,
    protein, description, n_ions, n_selected,
    coalesce(n_samples, 0) AS n_samples,
    round(log2_abundance, 3) AS log2_abundance,
    round(cv_percent, 1) AS cv_percent,
    flag
FROM ion_counts
LEFT JOIN abundances USING (protein)
LEFT JOIN cvs USING (protein)
LEFT JOIN descriptions ON bare = bare_accession(_without_form(protein))
ORDER BY number
