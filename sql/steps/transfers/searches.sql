-- Each wanted ion (`decoy` 0) and its $n_decoys decoys, which are searched for in the same way.
-- Half have a wrong mass at the right time, and half the right mass at a wrong time.
WITH tries AS (
    SELECT
        *,
        md5_number_lower(concat(peptidoform, charge)) % 4 + decoy AS turn,
        8 * spread_s + width_s AS reach_s,
        least(min(expected_s) OVER (), (SELECT min(rt_s) FROM donors)) AS first_s,
        greatest(max(expected_s) OVER (), (SELECT max(rt_s) FROM donors)) AS last_s
    FROM wanted, range($n_decoys + 1) AS decoys(decoy)
),

steps AS (
    SELECT
        *,
        if(turn % 4 < 2, 1, -1) AS side,
        -- Steps of 1.0005 Da keep the mass defect of a peptide; 13 of them clear its own isotopes.
        side * (12 + decoy) * 1.0005 / charge AS step_mz,
        side * (2 + decoy / 2) * reach_s AS step_s,
        -- A decoy must stay among the peptides, where there is as much to mistake it for.
        list_filter(
            [expected_s + step_s, expected_s - step_s], lambda t: t BETWEEN first_s AND last_s
        )[1] AS wrong_s,
        decoy > 0 AND turn % 2 = 0 AND wrong_s IS NOT NULL AS has_wrong_time
    FROM tries
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, share, decoy,
    has_wrong_time, spread_s, spread_ppm, width_s,
    [value + if(decoy > 0 AND NOT has_wrong_time, step_mz, 0) FOR value IN mz] AS mz,
    if(has_wrong_time, wrong_s, expected_s) AS centre_s,
    centre_s - reach_s AS rt_start_s,
    centre_s + reach_s AS rt_end_s
FROM steps
