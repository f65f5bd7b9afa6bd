"""Find every peak of a chromatogram, with its bounds.

The trace is smoothed with a Gaussian in time. Peaks are then claimed from the tallest down: each
reaches out from its apex until the signal has fallen to a share of its height, or to a valley.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isostore.compiling import kernel
from isostore.numerics import Floats

EDGE_HEIGHT = 0.1
"""A peak ends at this share of its height, where chromatographers measure its asymmetry."""
VALLEY_RISE = 1.5
"""A dip is a valley once the signal beyond it has risen to this many times its level."""
SMOOTHING_PER_WIDTH = 0.1
"""Smoothing, as a standard deviation, for each second of a typical peak's width at its base."""


@kernel
def smoothed(times: Floats, signal: Floats, width_s: float) -> Floats:
    """A trace smoothed for peaks that are `width_s` wide at the base; at least over one point."""
    n = len(times)
    interval = (times[-1] - times[0]) / max(n - 1, 1)
    sigma = max(SMOOTHING_PER_WIDTH * width_s, interval, 1e-9)
    total, weights = signal.copy(), np.ones(n)
    for i in range(n):
        for j in range(i + 1, n):
            distance = (times[j] - times[i]) / sigma
            if distance > 3.0:
                break
            weight = np.exp(-0.5 * distance * distance)
            total[i] += weight * signal[j]
            total[j] += weight * signal[i]
            weights[i] += weight
            weights[j] += weight
    for i in range(n):
        total[i] /= weights[i]
    return total


@kernel
def tallest_peaks(smooth: Floats, most: int) -> NDArray[np.int64]:
    """Up to `most` peaks, tallest first, as rows of (first point, apex, last point)."""
    n = len(smooth)
    peaks = np.empty((most, 3), np.int64)
    is_claimed = np.zeros(n, np.bool_)
    is_apex = np.zeros(n, np.bool_)
    for i in range(n):
        is_apex[i] = smooth[i] > 0 and _falls(smooth, i, -1) and _falls(smooth, i, 1)
    for count in range(most):
        apex, height = -1, 0.0
        for i in range(n):
            if is_apex[i] and not is_claimed[i] and smooth[i] > height:
                apex, height = i, smooth[i]
        if apex < 0:
            return peaks[:count]
        peaks[count, 1] = apex
        for side in range(0, 3, 2):
            peaks[count, side] = _edge(smooth, is_claimed, apex, side - 1)
        is_claimed[peaks[count, 0] : peaks[count, 2] + 1] = True
    return peaks


@kernel
def _falls(smooth: Floats, apex: int, step: int) -> bool:
    """Whether a valley comes before any higher point. If not, this is a ripple on a flank."""
    i = apex + step
    while 0 <= i < len(smooth) and VALLEY_RISE * smooth[i] >= smooth[apex]:
        if smooth[i] > smooth[apex]:
            return False
        i += step
    return True


@kernel
def _edge(smooth: Floats, is_claimed: NDArray[np.bool_], apex: int, step: int) -> int:
    """The last point of a peak in one direction."""
    floor = EDGE_HEIGHT * smooth[apex]
    lowest, i = apex, apex + step
    while 0 <= i < len(smooth) and not is_claimed[i] and smooth[lowest] > floor:
        if smooth[i] < smooth[lowest]:
            lowest = i
        elif smooth[i] > VALLEY_RISE * smooth[lowest]:
            break
        i += step
    return lowest
