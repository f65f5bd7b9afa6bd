"""RAPID's model of isotope patterns (Yoon 2016, section 2.2): bounds on ratios, by mass.

The ratio I(k+1)/I(k) and the ratio product I(k)I(k+2)/I(k+1)^2 each have a minimum, a mean and a
maximum function of monoisotopic mass, fitted apart below and above 1,800 Da by
scripts/fit_isotope_ratios.py. Each is a sum of coefficients times `POWERS` of the mass in kDa.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry.masses import data_rows

QUANTITIES = ("ratio", "product")
BOUNDS = ("minimum", "mean", "maximum")
RANGES_DA = {"light": (400, 1800), "heavy": (1800, 5200)}
POWERS = np.array([1, 0, -1, -2])

PEAKS = 14
"""The number of isotope peaks that the functions cover. They hold 99% of a peptide of 10 kDa."""

TABLE_STEP_DA = 10
TABLE_START_DA = 300
TABLE_END_DA = 12_000
"""The table's masses. Lighter ones get its first values, and heavier ones are not sought."""
MIN_BOUND_WIDTH = 0.005
"""The least relative distance of a bound from its mean. At high k a few curves would cross."""


@cache
def ratio_table() -> NDArray[np.float64]:
    """The functions' values by [mass / TABLE_STEP_DA, k, quantity, bound].

    Beyond the fitted masses the means are extrapolated, and the bounds keep their relative width.
    """
    masses = np.arange(0, TABLE_END_DA + 1, TABLE_STEP_DA)
    lightest, heaviest = RANGES_DA["light"][0], RANGES_DA["heavy"][1]
    fitted = _evaluate(np.clip(masses, lightest, heaviest))
    relative = fitted / fitted[..., 1:2]
    relative[..., 0] = np.minimum(relative[..., 0], 1 - MIN_BOUND_WIDTH)
    relative[..., 2] = np.maximum(relative[..., 2], 1 + MIN_BOUND_WIDTH)
    return relative * _evaluate(np.maximum(masses, TABLE_START_DA))[..., 1:2]


def _evaluate(masses: NDArray[np.int64]) -> NDArray[np.float64]:
    terms = (masses[:, None] / 1000) ** POWERS
    is_light = masses < RANGES_DA["light"][1]
    table = np.empty((len(masses), PEAKS - 1, len(QUANTITIES), len(BOUNDS)))
    for quantity, k, bound, mass_range, *coefficients in data_rows("isotope_ratios.tsv"):
        rows = is_light == (mass_range == "light")
        values = (terms[rows] * np.array(coefficients, float)).sum(axis=1)
        table[rows, int(k), QUANTITIES.index(quantity), BOUNDS.index(bound)] = values
    return table
