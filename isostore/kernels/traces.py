"""Traces: the scans in which an ion may elute, cropped to the peaks near its m/z values.

Cropping keeps real peaks and not a grid of sums, so that each method can apply its own tolerance
and calibration afterwards, and stretches without signal take no room.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import kernel
from isostore.numerics import Floats, Ints


class Scans(NamedTuple):
    """Centroided scans. Scan s has the peaks `offsets[s]:offsets[s + 1]`, sorted by m/z."""

    rt_s: Floats
    floor: Floats
    """The weakest peak of the whole scan, before any cropping."""
    offsets: Ints
    mz: Floats
    intensity: Floats


@kernel
def peaks_near(
    offsets: Ints,
    mz: Floats,
    scan_of: Ints,
    starts: Ints,
    target_offsets: Ints,
    target_mz: Floats,
    ppm: Floats,
) -> tuple[Ints, Ints]:
    """For each target and each of its scans, the peaks within `ppm` of one of its m/z values.

    Target t has the sorted values `target_mz[target_offsets[t]:target_offsets[t + 1]]` and the
    scans `scan_of[starts[t]:starts[t + 1]]`. Returns offsets, one a pair, and indices into `mz`.
    """
    found_offsets = np.zeros(len(scan_of) + 1, np.int64)
    found = np.empty(4 * len(scan_of), np.int64)
    count = 0
    for target in range(len(starts) - 1):
        first, last = target_offsets[target], target_offsets[target + 1]
        below, above = 1 - ppm[target] * 1e-6, 1 + ppm[target] * 1e-6
        for pair in range(starts[target], starts[target + 1]):
            peak, end = offsets[scan_of[pair]], offsets[scan_of[pair] + 1]
            if count + end - peak > len(found):
                found = np.concatenate((found, np.empty(len(found) + end - peak, np.int64)))
            if first < last:
                peak = first_at_least(mz, peak, end, target_mz[first] * below)
            value = first
            while peak < end and value < last:
                if mz[peak] > target_mz[value] * above:
                    value += 1
                else:
                    found[count] = peak
                    count += mz[peak] >= target_mz[value] * below
                    peak += 1
            found_offsets[pair + 1] = count
    return found_offsets, found[:count]


@kernel
def window_sums(scans: Scans, low_mz: Floats, high_mz: Floats) -> tuple[Floats, Floats]:
    """The summed intensity and its mean m/z in each scan and window, or 0 and 0 without a peak.

    The windows must be in ascending order. They may overlap.
    """
    sums = np.zeros((len(scans.rt_s), len(low_mz)))
    centres = np.zeros((len(scans.rt_s), len(low_mz)))
    for scan in range(len(scans.rt_s)):
        first, end = scans.offsets[scan], scans.offsets[scan + 1]
        for window in range(len(low_mz)):
            while first < end and scans.mz[first] < low_mz[window]:
                first += 1
            peak = first
            while peak < end and scans.mz[peak] <= high_mz[window]:
                sums[scan, window] += scans.intensity[peak]
                centres[scan, window] += scans.intensity[peak] * scans.mz[peak]
                peak += 1
            if sums[scan, window] > 0:
                centres[scan, window] /= sums[scan, window]
    return sums, centres


@kernel
def first_at_least(values: Floats, start: int, end: int, value: float) -> int:
    """Binary search in the sorted `values[start:end]`."""
    while start < end:
        middle = (start + end) // 2
        if values[middle] < value:
            start = middle + 1
        else:
            end = middle
    return start
