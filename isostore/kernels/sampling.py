"""Tells profile spectra from centroided ones, where a file does not say.

A profile samples each peak on a fine, even grid, so much of its signal lies in points that have
a close neighbour at the same distance on both sides, and of like height. Centroids rarely do.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

FINE_STEP_MZ = 0.12
"""The widest step of a usual grid. Isotope peaks up to charge 8 lie further apart."""

COARSE_STEP_MZ = 0.4
"""The widest step of an ion trap's fastest scan, which counts only if the grid has no gaps."""

COARSE_POINTS = 100
STEP_TOLERANCE = 0.25
NEIGHBOUR_HEIGHT = 0.2
"""The least height of a point's taller neighbour, over its own. Side lobes are lower."""

SIGNAL_ON_GRID = 0.4
"""The share of the signal that makes a profile."""


def is_profile(mz: NDArray[np.float64], intensity: NDArray[np.float64]) -> bool:
    """Whether one spectrum, sorted by m/z, looks like a profile."""
    steps = mz[1:] - mz[:-1]
    wider = np.maximum(steps[:-1], steps[1:])
    is_even = np.abs(steps[1:] - steps[:-1]) < STEP_TOLERANCE * wider
    if len(mz) >= COARSE_POINTS and is_even.all() and wider.max() < COARSE_STEP_MZ:
        return True
    inner = intensity[1:-1]
    is_smooth = np.maximum(intensity[:-2], intensity[2:]) >= NEIGHBOUR_HEIGHT * inner
    on_grid = inner[is_even & is_smooth & (wider < FINE_STEP_MZ)].sum()
    return bool(on_grid > SIGNAL_ON_GRID * abs(intensity.sum()))
