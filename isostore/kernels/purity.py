"""Precursor purity: how much of an isolation window's signal is the precursor's own isotopes.

It is also called signal-to-interference, and is taken on centroids.
"""

from __future__ import annotations

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.kernels.reporters import Spectra
from isostore.numerics import Floats, Ints

ISOTOPE_PPM = 20.0
"""A peak this near to one of the precursor's isotopes is counted as that isotope."""
USUAL_CHARGES = (2, 3)
"""A precursor of unknown charge gets whichever of these explains more of its window."""
MOBILITY_REACH = 0.02
"""Ions within this share of the precursor's mobility are taken as isolated with it."""


def window_signal(
    scans: Spectra,
    rows: Ints,
    low: Floats,
    high: Floats,
    precursor: Floats,
    charge: Floats,
    *,
    mobilities: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Sum the precursor's isotopes, and all peaks, in each isolation window.

    Window i reaches from `low[i]` to `high[i]` m/z in the scan `rows[i]`. `charge` is NaN or 0
    where it is unknown. `mobilities` are those of the windows and of the points, with NaN likewise.
    """
    first, end = _search(scans, rows, low, "left"), _search(scans, rows, high, "right")
    sizes = np.maximum(end - first, 0)
    window = np.repeat(np.arange(len(rows)), sizes)
    peak = np.arange(len(window)) + (first - (np.cumsum(sizes) - sizes))[window]
    mz, intensity = scans.mz[peak], scans.intensity[peak]
    if mobilities is not None:
        is_apart = np.abs(mobilities[1][peak] / mobilities[0][window] - 1) > MOBILITY_REACH
        intensity = np.where(is_apart, 0, intensity)

    precursor_signal = np.zeros(len(rows))
    for guess in USUAL_CHARGES:
        spacing = NEUTRON_SHIFT / np.where(np.abs(charge) > 0, np.abs(charge), guess)[window]
        distance = mz - precursor[window]
        error = np.abs(distance - np.round(distance / spacing) * spacing)
        is_isotope = error <= ISOTOPE_PPM * 1e-6 * mz
        precursor_signal = np.maximum(
            precursor_signal, np.bincount(window, intensity * is_isotope, len(rows))
        )
    return precursor_signal, np.bincount(window, intensity, len(rows)).astype(np.float64)


def _search(scans: Spectra, rows: Ints, mz: Floats, side: str) -> Ints:
    """`np.searchsorted` of each m/z within its own scan, as one bisection over all of them."""
    low, high = scans.offsets[rows], scans.offsets[rows + 1]
    is_before = np.less if side == "left" else np.less_equal
    while (is_open := low < high).any():
        middle = (low + high) // 2
        goes_up = is_open & is_before(scans.mz.take(middle, mode="clip"), mz)
        low, high = np.where(goes_up, middle + 1, low), np.where(goes_up, high, middle)
    return low
