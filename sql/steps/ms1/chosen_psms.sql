-- The one PSM that stands for each ion of a run, whatever its channel, and what is amiss in its
-- label. The parameters are the run's row of `run_labels`.
-- Reads: run_psms, spectra.
WITH fragment_spectra AS (
    SELECT
        spectrum_index,
        faims_cv,
        CASE WHEN $label = 'none' THEN list_max(intensity) END AS base_peak
    FROM spectra
    WHERE ms_level > 1
),

stripped AS MATERIALIZED (
    SELECT *, strip_label(peptidoform, $scheme) AS bare FROM run_psms
),

flagged AS (
    SELECT
        run, sequence, bare.peptidoform AS peptidoform, stripped.peptidoform AS labelled_peptidoform,
        charge, faims_cv, mobility, rt_s, q_value, base_peak,
        CASE
            WHEN bare.flag = 'no_label' AND $is_bare THEN NULL
            WHEN bare.flag IN ('no_label', 'no_site') THEN 'unlabelled'
            -- No enzyme cut after a protein's last residue, so none exchanged its oxygens.
            WHEN $is_exchanged AND is_protein_c_term AND stripped.peptidoform = bare.peptidoform
                THEN 'unlabelled'
            WHEN bare.flag IS NULL AND $is_doubtful THEN 'doubtful_label'
            ELSE bare.flag
        END AS label_flag
    FROM stripped
    LEFT JOIN fragment_spectra USING (spectrum_index)
),

-- An ion's PSMs with a sound label go before its others.
candidates AS (
    FROM flagged
    QUALIFY rank() OVER (PARTITION BY peptidoform, charge ORDER BY label_flag NULLS FIRST) = 1
),

placed AS (
    SELECT
        *,
        abs(rt_s - median(rt_s) OVER ion) AS from_median_s,
        quantile_disc(mobility, 0.5) OVER ion AS usual_mobility,
        row_number() OVER (ion ORDER BY rt_s, q_value, labelled_peptidoform, faims_cv, mobility)
            = (count(*) OVER ion + 1) // 2 AS is_middle
    FROM candidates
    WINDOW ion AS (PARTITION BY peptidoform, charge)
)

-- Without a label, the most intense fragment spectrum is taken (Higgs et al. 2013). With one, the
-- spectra of different channels cannot be compared so, and the PSM in the middle of the ion's times
-- is taken: it is the least likely to lie on a tail or on a stray peak.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s, label_flag,
    coalesce(mobility, usual_mobility) AS mobility
FROM placed
QUALIFY row_number() OVER (
    PARTITION BY peptidoform, charge
    ORDER BY
        is_middle AND $label <> 'none' DESC, base_peak DESC, q_value, from_median_s, rt_s, faims_cv,
        placed.mobility
) = 1
