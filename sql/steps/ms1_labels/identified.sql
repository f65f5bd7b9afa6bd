-- One match for each ion of a run, whatever its channel, with what is amiss in its label.
WITH stripped AS MATERIALIZED (
    SELECT m.*, is_bare, is_doubtful, is_exchanged, strip_label(m.peptidoform, scheme) AS bare
    FROM accepted_matches AS m
    JOIN run_labels USING (run)
    WHERE is_traceable
),
flagged AS (
    SELECT
        run, sequence, bare.peptidoform AS peptidoform, stripped.peptidoform AS labelled_peptidoform,
        charge, faims_cv, rt_s, q_value,
        CASE
            WHEN bare.flag = 'no_label' AND is_bare THEN NULL
            WHEN bare.flag IN ('no_label', 'no_site') THEN 'unlabelled'
            -- No enzyme cut after a protein's last residue, so none exchanged its oxygens.
            WHEN is_exchanged AND is_protein_c_term AND stripped.peptidoform = bare.peptidoform
                THEN 'unlabelled'
            WHEN bare.flag IS NULL AND is_doubtful THEN 'doubtful_label'
            ELSE bare.flag
        END AS label_flag
    FROM stripped
    LEFT JOIN peptides USING (sequence)
),
sound AS (
    FROM flagged
    QUALIFY rank() OVER (PARTITION BY run, peptidoform, charge ORDER BY label_flag NULLS FIRST) = 1
)
-- The match in the middle of the ion's times is the least likely to lie on a tail or a stray peak.
SELECT * EXCLUDE (q_value)
FROM sound
WINDOW ion AS (PARTITION BY run, peptidoform, charge)
QUALIFY row_number() OVER (ion ORDER BY rt_s, q_value, labelled_peptidoform, faims_cv)
    = (count(*) OVER ion + 1) // 2
