"""Masses, peptidoforms, isotope patterns and label schemes."""
