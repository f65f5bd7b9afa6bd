-- Each window with the isotopes to sum: the fewest consecutive ones that hold 75% of the pattern.
SELECT *, main_isotopes(peptidoform, charge, 0.75).mz AS mz FROM windows
