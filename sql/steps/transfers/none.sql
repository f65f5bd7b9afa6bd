-- The shape of `transferred`, for a study without transfers.
SELECT
    run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s,
    NULL::DOUBLE AS transfer_q_value
FROM to_transfer
LIMIT 0
