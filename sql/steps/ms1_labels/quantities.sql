-- Rows of `ion_quantities`.
SELECT
    run, channel, sequence, peptidoform, charge, intensity, log2_se, rt_s, rt_start_s, rt_end_s,
    is_transferred, transfer_q_value, is_usable,
    concat_ws(
        ',',
        nullif(ion_flag, ''),
        CASE WHEN is_undetected THEN 'not_detected' END,
        CASE WHEN has_interference THEN 'interference' END
    ) AS flag
FROM ion_channels
