-- The best peak of each ion that one run lacks, with its q-value.
-- Reads: candidates, searches, donors.
WITH unclaimed AS (
    -- A peak that the run has identified as another ion, such as an isomer, is passed over.
    FROM candidates
    ANTI JOIN (
        SELECT *, unnest([floor(ion_mz - 0.1), floor(ion_mz + 0.1)]) AS nominal_mz FROM donors
    ) AS own
        ON own.nominal_mz = floor(candidates.ion_mz)
        AND own.charge = candidates.charge
        AND own.faims_cv IS NOT DISTINCT FROM candidates.faims_cv
        AND coalesce(abs(own.mobility / candidates.mobility - 1) <= 0.04, true)
        AND abs(own.ion_mz / candidates.ion_mz - 1) <= $ppm * 1e-6
        AND abs(own.rt_s - candidates.rt_s) <= candidates.width_s / 4
),

-- Of two peaks that are both like the ion, a run that identified it would measure the taller.
best AS (
    SELECT *, 2 AS height_weight
    FROM unclaimed
    QUALIFY row_number() OVER (
        PARTITION BY peptidoform, charge, decoy
        ORDER BY score + height_weight * ln(height) DESC, rt_s, faims_cv, labelled_peptidoform
    ) = 1
),

search_counts AS (
    SELECT
        count(*) FILTER (decoy = 0) AS n_targets,
        count(*) FILTER (has_wrong_time) AS n_wrong_times,
        count(*) FILTER (decoy > 0 AND NOT has_wrong_time) AS n_wrong_masses
    FROM (SELECT DISTINCT peptidoform, charge, decoy, has_wrong_time FROM searches)
),

-- Each kind of decoy gives the chance that a search goes wrong, and the higher one counts. The
-- estimate errs on the safe side: it allows every target that chance, and adds one decoy.
rates AS (
    SELECT
        best.*,
        greatest(
            count_if(has_wrong_time) OVER better / greatest(n_wrong_times, 1),
            count_if(decoy > 0 AND NOT has_wrong_time) OVER better / greatest(n_wrong_masses, 1)
        ) + 1 / (n_wrong_times + n_wrong_masses) AS chance,
        chance * n_targets / greatest(count_if(decoy = 0) OVER better, 1) AS fdr
    FROM best, search_counts
    WINDOW better AS (ORDER BY score DESC)
)

SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility, rt_s,
    least(min(fdr) OVER (ORDER BY score), 1) AS transfer_q_value
FROM rates
WHERE decoy = 0
