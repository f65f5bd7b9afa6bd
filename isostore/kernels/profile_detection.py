"""Tell profile spectra from centroided ones, where a file does not say.

A profile samples each peak on a fine, even grid. Much of its signal therefore lies in points that
have a close neighbour at the same distance on both sides, one of them of similar height. Centroids
rarely do.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats

FINE_STEP_MZ = 0.12
"""The widest step of a usual grid. Isotope peaks up to charge 8 lie further apart."""

COARSE_STEP_MZ = 0.4
"""The widest step of an ion trap's fastest scan, which counts only if the grid has no gaps."""

MIN_COARSE_POINTS = 100
STEP_TOLERANCE = 0.25
"""Two adjacent steps count as even if they differ by less than this share."""
MIN_NEIGHBOUR_HEIGHT = 0.2
"""A point's taller neighbour must reach this share of its height. Side lobes are lower."""

MIN_SIGNAL_ON_GRID = 0.4
"""A spectrum is a profile if more than this share of its signal lies on an even grid."""


def is_profile(mz: Floats, intensity: Floats) -> bool:
    """Whether one spectrum, sorted by m/z, looks like a profile."""
    steps = mz[1:] - mz[:-1]
    wider = np.maximum(steps[:-1], steps[1:])
    is_even = np.abs(steps[1:] - steps[:-1]) < STEP_TOLERANCE * wider
    if len(mz) >= MIN_COARSE_POINTS and is_even.all() and wider.max() < COARSE_STEP_MZ:
        return True
    inner = intensity[1:-1]
    is_smooth = np.maximum(intensity[:-2], intensity[2:]) >= MIN_NEIGHBOUR_HEIGHT * inner
    on_grid = inner[is_even & is_smooth & (wider < FINE_STEP_MZ)].sum()
    return bool(on_grid > MIN_SIGNAL_ON_GRID * abs(intensity.sum()))
