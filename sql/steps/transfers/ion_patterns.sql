-- The isotopes to search for each labelled form. The place below the first must be empty: a peak
-- there shows that the rest are later isotopes of a lighter ion.
SELECT
    labelled_peptidoform,
    charge,
    list_prepend(isotopes.mz[1] - 1.00335 / abs(charge), isotopes.mz) AS mz,
    list_prepend(0, isotopes.share) AS share
FROM (
    SELECT *, main_isotopes(labelled_peptidoform, charge, 0.95) AS isotopes
    FROM (SELECT DISTINCT labelled_peptidoform, charge FROM to_transfer)
)
WHERE len(isotopes.mz) > 0
