-- Ion quantities, flagged ones included.
FROM ion_quantities
ORDER BY study, protein, peptidoform, charge, fragment, run, channel
