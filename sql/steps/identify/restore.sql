-- Give each misfit the variant of its peptide that has its spectrum's mass, on any of $peaks
-- isotope peaks.
UPDATE reported
SET peptidoform = fitting.variant, calc_mass = fitting.mass
FROM (
    SELECT id, min(variant) AS variant, arg_min(mass, variant) AS mass
    FROM misfits
    JOIN variants USING (peptidoform)
    CROSS JOIN range($peaks) AS isotopes(peak)
    WHERE abs(observed_mass - peak * $neutron - mass) <= $tolerance
    GROUP BY id
) AS fitting
WHERE reported.id = fitting.id
