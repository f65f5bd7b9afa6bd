-- One row a PSM of Percolator. A decoy has the label -1 or, from mokapot, False. Crux lists
-- proteins with commas, each perhaps with the peptide's start in brackets.
-- Reads: cells.
SELECT
    run,
    spectrum,
    scan,
    observed_mz AS precursor_mz,
    charge,
    peptide AS peptidoform,
    CASE
        WHEN $has_commas THEN names_in(regexp_replace(proteins, '\(\d+\)(,|$)', ',', 'g'), ',')
        ELSE names_in(replace(proteins, ';', e'\t'), e'\t')
    END AS proteins,
    lower(label) IN ('-1', '-1.0', 'false', 'decoy') AS is_decoy,
    score,
    'Percolator score' AS score_name,
    true AS higher_is_better,
    q_value
FROM cells
