"""Ion mobility frames, whose points are summed into peaks within an ion's window of mobility.

A frame shows one peak as many points: some in each mobility scan, at slightly different m/z.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.peak_picking import binomial_smoothed, peak_around
from isostore.kernels.traces import first_at_least
from isostore.numerics import Floats, Ints

PEAK_GAP_PPM, PEAK_REACH_PPM = 15.0, 30.0
"""A peak's points follow each other within the first, and lie within the second of the tallest.
At a resolving power of 40,000 a peak is 25 ppm wide, and a TOF samples it every 4 to 11 ppm."""

BIN, HALF_BINS = 0.005, 40
"""A mobilogram has bins of this relative width, and so many to each side of the PSM's mobility."""
SMOOTHING = 0.008
"""The least SD of its smoothing, relative like all below. A peak on a timsTOF has about 0.01."""
APEX_REACH = 0.04
"""A mobility peak is the ion's if its apex is this near to the PSM's mobility, or if that lies
within its width at half height."""
COARSEST_STEP = 0.05
"""Mobilities that lie further apart than this are those of a few ions, and not of the scans."""
CORE_REACH = 0.02
"""The window holds at least this much to each side of that apex, or without one of the PSM."""


@kernel
def order_within(offsets: Ints, mz: Floats) -> Ints:
    """The order that sorts each frame's points by m/z."""
    order = np.empty(len(mz), np.int64)
    for frame in range(len(offsets) - 1):
        start, end = offsets[frame], offsets[frame + 1]
        for place, point in enumerate(np.argsort(mz[start:end], kind="mergesort")):
            order[start + place] = start + point
    return order


@kernel
def summed_peaks(offsets: Ints, mz: Floats, intensity: Floats) -> tuple[Ints, Floats, Floats]:
    """Sum the sorted points of each frame into peaks. Returns offsets, mean m/z and intensity."""
    new_offsets = np.zeros(len(offsets), np.int64)
    centres, sums = np.empty(len(mz)), np.empty(len(mz))
    pending = np.empty(len(mz) + 1, np.int64)  # a stack of the ends of stretches to be summed
    count = 0
    for frame in range(len(offsets) - 1):
        start, end = offsets[frame], offsets[frame + 1]
        while start < end:
            stop = start + 1
            while stop < end and mz[stop] - mz[stop - 1] <= PEAK_GAP_PPM * 1e-6 * mz[stop]:
                stop += 1
            pending[0], depth = stop, 1
            while depth:  # cut an unbroken stretch around its tallest point, until it is one peak
                first, last = _around_tallest(mz, intensity, start, pending[depth - 1])
                if first > start:
                    pending[depth], depth = first, depth + 1
                    continue
                total = moment = 0.0
                for point in range(first, last):
                    total, moment = total + intensity[point], moment + intensity[point] * mz[point]
                if total > 0:
                    centres[count], sums[count], count = moment / total, total, count + 1
                start = last
                depth -= start == pending[depth - 1]
        new_offsets[frame + 1] = count
    return new_offsets, centres[:count], sums[:count]


@inner
def _around_tallest(mz: Floats, intensity: Floats, start: int, end: int) -> tuple[int, int]:
    """The range of the points within reach of the tallest of `start:end`."""
    top = start
    for point in range(start, end):
        top = point if intensity[point] > intensity[top] else top
    first, last, reach = top, top + 1, PEAK_REACH_PPM * 1e-6 * mz[top]
    while first > start and mz[top] - mz[first - 1] <= reach:
        first -= 1
    while last < end and mz[last] - mz[top] <= reach:
        last += 1
    return first, last


@kernel(error_model="numpy")
def mobility_windows(
    points: Ints,
    mz: Floats,
    weight: Floats,
    mobility: Floats,
    targets: Ints,
    target_mz: Floats,
    expected: Floats,
    scan_step: float,
) -> tuple[Floats, Floats]:
    """The least and greatest mobility of each target's ion, which is `expected` near some value.

    Target t has the points `points[t]:points[t + 1]`, and likewise its sorted m/z values. Its
    window is the peak of their mobilogram, down to the feet or to a valley. It is open if nothing
    is expected. `scan_step` is the distance between the mobility scans.
    """
    low, high = np.full(len(expected), -np.inf), np.full(len(expected), np.inf)
    for target in range(len(expected)):
        first_mz, end_mz = targets[target], targets[target + 1]
        if not expected[target] > 0:
            continue
        mobilogram = np.zeros(2 * HALF_BINS + 1)
        for point in range(points[target], points[target + 1]):
            reach = PEAK_REACH_PPM * 1e-6 * mz[point]
            value = first_at_least(target_mz, first_mz, end_mz, mz[point] - reach)
            place = np.log(mobility[point] / expected[target]) / BIN + HALF_BINS + 0.5
            is_near = value < end_mz and target_mz[value] <= mz[point] + reach
            if is_near and 0 <= place < len(mobilogram):
                mobilogram[int(place)] += weight[point]
        step = min(scan_step / expected[target], COARSEST_STEP)
        smooth = binomial_smoothed(mobilogram, int(2 * (max(SMOOTHING, step / 2) / BIN) ** 2))
        first, apex, last = peak_around(smooth, _nearest_apex(smooth, APEX_REACH + step / 2))
        is_far = abs(apex - HALF_BINS) * BIN > APEX_REACH + step / 2
        if is_far and smooth[HALF_BINS] < smooth[apex] / 2:
            first = apex = last = HALF_BINS
        core, centre = CORE_REACH + step / 4, (apex - HALF_BINS) * BIN
        low[target] = expected[target] * np.exp(min((first - HALF_BINS) * BIN, centre - core))
        high[target] = expected[target] * np.exp(max((last - HALF_BINS) * BIN, centre + core))
    return low, high


@inner
def _nearest_apex(smooth: Floats, reach: float) -> int:
    """The bin from which to bound the peak: the tallest in reach, with nearer ones favoured."""
    best, best_height = HALF_BINS, 0.0
    for bin in range(1, len(smooth) - 1):
        distance = abs(bin - HALF_BINS) * BIN / reach
        height = smooth[bin] * np.exp(-4 * distance**2)
        is_apex = smooth[bin - 1] <= smooth[bin] >= smooth[bin + 1]
        if is_apex and distance <= 1 and height > best_height:
            best, best_height = bin, height
    return best
