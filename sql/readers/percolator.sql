-- One row a PSM of Percolator or Crux. A decoy has the label -1 or, from mokapot, False. Crux lists
-- proteins with commas, each perhaps with the peptide's start in brackets, and MS2Rescore as Python
-- does. MSFragger puts the charge after the last residue, as in K.AEFVEVTK2.T.
-- Reads: cells.
SELECT
    if($numbers_runs, 'file_' || file_number, run) AS run,
    spectrum,
    scan,
    time * $time_unit_s AS rt_s,
    coalesce(observed_mz, observed_mass / charge + $proton) AS precursor_mz,
    charge,
    CASE
        WHEN regexp_matches(peptide, '\d\.[A-Z-]$')
            THEN regexp_replace(peptide, '^[A-Z-]\.(.*[A-Z\]])(\d+)\.[A-Z-]$', '\1/\2')
        ELSE peptide
    END AS peptidoform,
    calculated_mass AS reported_mass,
    CASE
        WHEN $has_commas
            THEN names_in(nullif(regexp_replace(proteins, '\(\d+\)(,|$)|^\[|\]$|[''"]', '\1', 'g'), ''), ',')
        ELSE names_in(replace(proteins, ';', e'\t'), e'\t')
    END AS proteins,
    lower(label) IN ('-1', '-1.0', '0', 'false', 'decoy') AS is_decoy,
    score,
    $score_name AS score_name,
    $higher_is_better AS higher_is_better,
    q_value,
    1 - pep AS probability
FROM cells
