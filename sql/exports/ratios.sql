-- Ion ratios, flagged ones included.
FROM ion_ratios
ORDER BY study, protein, peptidoform, charge, fragment, run, channel
