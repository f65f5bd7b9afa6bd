-- The FAIMS voltages at which the study has identified each ion. Every run sums the same ones.
SELECT DISTINCT peptidoform, charge, faims_cv FROM identified
