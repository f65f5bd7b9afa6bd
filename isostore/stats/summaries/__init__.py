"""From ion intensities to protein abundances. `summary.summarize` takes the steps in order.

Only `options` is quick to import: the other modules need numba.
"""
