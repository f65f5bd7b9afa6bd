-- DIA-NN's precursors, as measurements.
SELECT run, forms.spelled AS channel, protein, peptide, charge, intensity
FROM precursors
LEFT JOIN forms ON forms.given = precursors.channel
ORDER BY row
