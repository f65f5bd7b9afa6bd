-- mzTab's matches, one row a protein. Of a match to several spectra, the first counts.
-- `spectra` is ms_run[1]:scan=1296, with the native id after the colon.
SELECT
    locations.spelled AS run,
    nullif(regexp_extract(spectra, '^[^:]*:([^|]*)', 1), '') AS spectrum,
    first_number(times) * $seconds_a_unit AS rt_s,
    observed_mz AS precursor_mz,
    charge,
    with_tags(sequence, listed) AS peptidoform,
    calculated_mz AS reported_mz,
    names_in(replace(protein, ',', ';'), ';') AS proteins,
    is_decoy,
    score,
    $score_name AS score_name,
    $higher_is_better AS higher_is_better,
    q_value
FROM cells
LEFT JOIN locations ON locations.given = split_part(spectra, ':', 1)
LEFT JOIN modification_lists ON modification_lists.given = modifications
ORDER BY row
