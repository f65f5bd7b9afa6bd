"""Quantification of a multiplet, the labelled channels of one ion, from its MS1 scans.

`batch` has the input and output of every method. `envelope` is the default method, and
`calibration` estimates its `settings` for a run. `published` runs the four methods from the
literature.
"""
