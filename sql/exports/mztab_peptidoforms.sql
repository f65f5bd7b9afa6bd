-- Every peptidoform that the file will hold.
SELECT peptidoform FROM psms WHERE study = $study AND is_accepted
UNION
SELECT peptidoform FROM ion_quantities WHERE study = $study
