-- One row a PSM and protein of mzTab. If a PSM names several spectra, the first counts.
-- `spectra` is like ms_run[1]:scan=1296, with the native id after the colon.
-- Reads: cells, locations, modification_lists.
SELECT
    locations.spelled AS run,
    nullif(regexp_extract(spectra, '^[^:]*:([^|]*)', 1), '') AS spectrum,
    scan,
    first_number(times) * $time_unit_s AS rt_s,
    observed_mz AS precursor_mz,
    charge,
    with_tags(sequence, listed) AS peptidoform,
    calculated_mz AS reported_mz,
    names_in(replace(protein, ',', ';'), ';') AS proteins,
    is_decoy,
    score,
    $score_name AS score_name,
    $higher_is_better AS higher_is_better,
    q_value,
    1 - pep AS probability,
    mztab_localizations(modifications) AS localizations
FROM cells
LEFT JOIN locations ON locations.given = split_part(spectra, ':', 1)
LEFT JOIN modification_lists ON modification_lists.given = modifications
ORDER BY row
