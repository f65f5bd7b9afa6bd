-- One ion's ratios in one run.
SELECT channel, reference, ratio, log2_se
FROM ion_ratios
WHERE run = $run AND peptidoform = $peptidoform AND charge IS NOT DISTINCT FROM $charge
    AND ratio IS NOT NULL AND fragment IS NULL
ORDER BY list_position(['light', 'medium', 'heavy'], channel), replace(channel, 'N', 'A')
