-- Unlinked matches that name a spectrum, and have only their peptide's mass to check it by.
SELECT id, m.peptidoform, (checked.precursor_mz - $proton) * checked.charge AS observed_mass
FROM checked
JOIN reported AS m USING (id)
ANTI JOIN links USING (id)
WHERE is_stated AND m.precursor_mz IS NULL AND m.calc_mass IS NOT NULL AND observed_mass IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY id ORDER BY doubt, checked.spectrum_index) = 1
ORDER BY m.run, m.peptidoform, observed_mass
