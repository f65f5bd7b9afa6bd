-- Where to look in one run for each ion that it lacks (`decoy` 0), and for that ion's decoys. Half of
-- the decoys have a wrong mass at the right time, and half the right mass at a wrong time.
-- Reads: library, aligned_runs, knots, donors, scan_ranges.
WITH lacking AS (
    SELECT
        run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, share, sd_ppm, width_s,
        [value * (1 + offset_ppm * 1e-6) FOR value IN mz] AS mz,
        mobility * mobility_scale AS mobility,
        knots.own_s + (library.common_s - knots.common_s) / knots.slope AS expected_s,
        -- No apex is known better than to an eighth of its peak's width.
        sqrt(variance + aligned_runs.sd_s ^ 2 + (width_s / 8) ^ 2) AS sd_s
    FROM library
    JOIN aligned_runs USING (fraction)
    ANTI JOIN donors USING (run, peptidoform, charge)
    ASOF JOIN (SELECT * EXCLUDE (run) FROM knots) AS knots ON library.common_s >= knots.common_s
    WHERE EXISTS (FROM scan_ranges WHERE scan_ranges.faims_cv IS NOT DISTINCT FROM library.faims_cv)
),

-- A run gets about 2,000 decoys, from 1 to 40 an ion, so that small q-values can be told apart.
decoys AS (
    SELECT unnest(range(least(ceil(2000 / greatest(count(*), 1)), 40)::INTEGER + 1)) AS decoy
    FROM lacking
),

trials AS (
    SELECT
        *,
        md5_number_lower(concat(peptidoform, charge)) % 4 + decoy AS turn,
        8 * sd_s AS max_error_s,
        max_error_s + width_s AS reach_s,
        least(min(expected_s) OVER (), (SELECT min(rt_s) FROM donors)) AS first_s,
        greatest(max(expected_s) OVER (), (SELECT max(rt_s) FROM donors)) AS last_s
    FROM lacking, decoys
),

displaced AS (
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
    FROM trials
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility, share, decoy,
    has_wrong_time, sd_s, sd_ppm, width_s, max_error_s,
    [value + if(decoy > 0 AND NOT has_wrong_time, step_mz, 0) FOR value IN mz] AS mz,
    if(has_wrong_time, wrong_s, expected_s) AS centre_s,
    centre_s - reach_s AS rt_start_s,
    centre_s + reach_s AS rt_end_s
FROM displaced
