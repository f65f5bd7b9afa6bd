-- The rows of `protein_quantities`. `by_sample` names a table of abundances by protein number, and
-- `numbered` one of `_numbered_ions`.
CREATE MACRO _named_quantities(by_sample, numbered) AS TABLE
SELECT
    study, protein, sample, log2_abundance, log2_se, spread, n_ions, n_replicates,
    nullif(concat_ws(
        ',',
        if(is_adrift, 'no_shared_ions', NULL),
        if(lacks_reference, 'no_reference', NULL),
        if(lacks_standard, 'no_standard', NULL),
        if(lacks_fraction, 'missing_fraction', NULL),
        if(is_contaminant, 'contaminant', NULL)
    ), '') AS flag
FROM query_table(by_sample)
JOIN (
    -- A peptide shared with a contaminant does not make its protein a contaminant.
    SELECT study, protein_number, protein, bool_and(is_contaminant) AS is_contaminant
    FROM query_table(numbered)
    GROUP BY ALL
) USING (study, protein_number)
ORDER BY study, protein, sample;
