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

-- The estimate takes every wanted ion to be as likely to go wrong as a decoy, which errs on the
-- safe side, and adds one decoy so that it is never zero.
rates AS (
    SELECT
        *,
        (count_if(decoy > 0) OVER better + 1) / $n_decoys
            / greatest(count_if(decoy = 0) OVER better, 1) AS false_share
    FROM best
    WINDOW better AS (ORDER BY score DESC)
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s,
    least(min(false_share) OVER (ORDER BY score), 1) AS transfer_q_value
FROM rates
WHERE decoy = 0
