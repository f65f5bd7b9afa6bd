-- The plain long table, as measurements.
SELECT sample AS run, channel, protein, peptide, charge, fragment, psm, intensity
FROM cells
