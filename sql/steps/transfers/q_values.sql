-- The best peak of each ion wanted in one run, with its q-value.
WITH unclaimed AS (
    -- A peak that the run has identified as another ion, such as an isomer, is taken.
    FROM scored
    ANTI JOIN (
        SELECT *, unnest([floor(ion_mz - 0.1), floor(ion_mz + 0.1)]) AS nominal_mz FROM donors
    ) AS own
        ON own.nominal_mz = floor(scored.ion_mz)
        AND own.charge = scored.charge
        AND own.faims_cv IS NOT DISTINCT FROM scored.faims_cv
        AND abs(own.ion_mz / scored.ion_mz - 1) <= $ppm * 1e-6
        AND abs(own.rt_s - scored.rt_s) <= scored.width_s / 4
),

-- Of two peaks that are both like the ion, a run that identified it would measure the taller.
best AS (
    FROM unclaimed
    QUALIFY row_number() OVER (
        PARTITION BY peptidoform, charge, decoy
        ORDER BY score + 2 * ln(height) DESC, rt_s, faims_cv, labelled_peptidoform
    ) = 1
),

tries AS (
    SELECT
        count(*) FILTER (decoy = 0) AS n_wanted,
        count(*) FILTER (has_wrong_time) AS n_wrong_times,
        count(*) FILTER (decoy > 0 AND NOT has_wrong_time) AS n_wrong_masses
    FROM (SELECT DISTINCT peptidoform, charge, decoy, has_wrong_time FROM searches)
),

-- Each kind of decoy gives the chance that a search goes wrong, and the higher counts. The estimate
-- errs on the safe side: it allows every wanted ion that chance, and adds one decoy.
rates AS (
    SELECT
        best.*,
        greatest(
            count_if(has_wrong_time) OVER better / greatest(n_wrong_times, 1),
            count_if(decoy > 0 AND NOT has_wrong_time) OVER better / greatest(n_wrong_masses, 1)
        ) + 1 / (n_wrong_times + n_wrong_masses) AS chance,
        chance * n_wanted / greatest(count_if(decoy = 0) OVER better, 1) AS false_share
    FROM best, tries
    WINDOW better AS (ORDER BY score DESC)
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s,
    least(min(false_share) OVER (ORDER BY score), 1) AS transfer_q_value
FROM rates
WHERE decoy = 0
