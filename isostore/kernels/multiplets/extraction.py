"""Extract a multiplet's intensities by scan and m/z bin, and each channel's chromatogram."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.chemistry.multiplets import UNRESOLVED_PPM
from isostore.compiling import inner
from isostore.kernels.loops import largest, weighted_quantile
from isostore.kernels.multiplets.batch import nearest_scan
from isostore.kernels.multiplets.templates import Templates
from isostore.kernels.traces import Scans, could_see
from isostore.numerics import Floats

MAJOR_PEAK_SHARE = 0.25
"""A channel's chromatogram is read from the bins that hold at least this share of its tallest."""
TOP_PEAK_SHARE = 0.5
"""A channel counts as seen in a scan if a bin with this share of its tallest has a peak."""
SEARCH_SCANS = 3
"""The ion must be seen within this many scans of its PSM."""
MIN_REFERENCE_SHARE = 0.2
"""The identified channel is the reference unless it has less than this share of the strongest."""
WEAKEST_PEAK_SHARE = 0.7
"""The detection limit is at least this share of the weakest peak of an ion."""


class MassAccuracy(NamedTuple):
    """The expected m/z error of an ion's peaks, and the tolerance around it."""

    offset_ppm: float
    tolerance_ppm: float
    ion_sd_ppm: float
    """The standard deviation of the offset between ions."""


class Grid(NamedTuple):
    """The observed peaks of a multiplet, by scan and m/z bin."""

    rt_s: Floats
    intensity: Floats
    """It is 0 where no peak was seen."""
    mz: Floats
    limit: Floats
    """The detection limit, which an unseen peak is below. It is infinite outside the scan range."""


@inner
def extract_grid(
    scans: Scans,
    templates: Templates,
    accuracy: MassAccuracy,
    detection: float,
    mz_range: tuple[float, float],
) -> Grid:
    """Sum the peaks in each m/z bin of each scan, and find the bin's detection limit.

    The limit is `detection` times the scan's noise level, or the height of an unresolved neighbour
    that may have absorbed the peak. `traces.window_sums` cannot serve here: it does not see those
    neighbours, and would count a peak in two bins whose windows overlap.
    """
    shape = (len(scans.rt_s), len(templates.low_mz))
    grid = Grid(scans.rt_s, np.zeros(shape), np.zeros(shape), np.zeros(shape))
    scale = 1 + accuracy.offset_ppm * 1e-6
    inside = accuracy.tolerance_ppm * 1e-6
    beside = max(accuracy.tolerance_ppm, UNRESOLVED_PPM) * 1e-6
    for scan in range(shape[0]):
        peak, end = scans.offsets[scan], scans.offsets[scan + 1]
        for bin in range(shape[1]):
            low, high = templates.low_mz[bin] * scale, templates.high_mz[bin] * scale
            is_scanned = scans.noise_level[scan] > 0 and mz_range[0] <= low and high <= mz_range[1]
            is_scanned = is_scanned and could_see(scans, scan, templates.low_mz[bin])
            limit = detection * scans.noise_level[scan] if is_scanned else np.inf
            total = moment = 0.0
            while peak < end and scans.mz[peak] <= high * (1 + beside):
                mz, height = scans.mz[peak], scans.intensity[peak]
                if low * (1 - inside) <= mz <= high * (1 + inside):
                    total, moment = total + height, moment + height * mz
                elif mz >= low * (1 - beside):
                    limit = max(limit, height)
                peak += 1
            grid.intensity[scan, bin], grid.limit[scan, bin] = total, limit
            grid.mz[scan, bin] = moment / total if total > 0 else 0.0
    return grid


@inner
def raise_limits(grid: Grid) -> None:
    """Raise the detection limits to just below the weakest peak that the grid holds.

    An ion's tails and minor isotopes reach down to the limit. If none of its peaks does, then the
    limit is higher here than the scan's weakest peak suggests, as in a thinned file.
    """
    weakest = np.inf
    for scan in range(len(grid.rt_s)):
        for height in grid.intensity[scan]:
            weakest = height if 0 < height < weakest else weakest
    for scan in range(len(grid.rt_s) if weakest < np.inf else 0):
        for bin in range(grid.limit.shape[1]):
            grid.limit[scan, bin] = max(grid.limit[scan, bin], WEAKEST_PEAK_SHARE * weakest)


@inner
def subtract_background(grid: Grid) -> None:
    """Take the chemical background out of each bin, which at unit resolution is never empty.

    It is the bin's lower quartile over the scans, and becomes its detection limit.
    """
    heights, weights = np.zeros(len(grid.rt_s)), np.zeros(len(grid.rt_s))
    for bin in range(grid.intensity.shape[1]):
        for scan in range(len(heights)):
            heights[scan], weights[scan] = grid.intensity[scan, bin], grid.limit[scan, bin] < np.inf
        background = weighted_quantile(heights, weights, 0.25)
        for scan in range(len(heights)):
            is_above = heights[scan] > 2 * background
            grid.intensity[scan, bin] = heights[scan] - background if is_above else 0.0
            grid.limit[scan, bin] = max(grid.limit[scan, bin], background)


@inner
def channel_traces(grid: Grid, shares: Floats) -> tuple[Floats, Floats]:
    """Estimate each channel's amount in each scan, and how well its isotope peaks agree on it.

    Each major peak gives an estimate, height / share. Interference only adds signal, so the amount
    is the lowest estimate. The agreement is the lowest over the highest, and near 1 in a clean
    scan.
    """
    shape = (len(shares), len(grid.rt_s))
    traces, agreement = np.zeros(shape), np.zeros(shape)
    for channel in range(len(shares)):
        tallest = largest(shares[channel])
        for scan in range(len(grid.rt_s)):
            lowest, highest, is_seen = np.inf, 0.0, False
            for bin in range(shares.shape[1]):
                share, height = shares[channel, bin], grid.intensity[scan, bin]
                if share >= MAJOR_PEAK_SHARE * tallest:
                    lowest = min(lowest, (height if height > 0 else grid.limit[scan, bin]) / share)
                    highest = max(highest, height / share)
                    is_seen |= height > 0 and share >= TOP_PEAK_SHARE * tallest
            if is_seen:
                traces[channel, scan], agreement[channel, scan] = lowest, lowest / highest
    return traces, agreement


@inner
def seen_twice(grid: Grid, shares: Floats) -> Floats:
    """By scan, the amount of a channel that at least two of its major peaks show.

    Unlike `channel_traces`, it is not lowered by a peak that is missing.
    """
    trace, least = np.zeros(len(grid.rt_s)), MAJOR_PEAK_SHARE * largest(shares)
    top, second = tallest_bins(shares)
    for scan in range(len(trace)):
        highest = 0.0
        for bin in range(len(shares)):
            amount = grid.intensity[scan, bin] / shares[bin] if shares[bin] >= least else 0.0
            trace[scan], highest = max(trace[scan], min(amount, highest)), max(highest, amount)
        trace[scan] = highest if top == second else trace[scan]
    return trace


@inner
def tallest_bins(shares: Floats) -> tuple[int, int]:
    """A channel's tallest bin and its second tallest. If it has one major bin, that one twice."""
    top = 0
    for bin in range(len(shares)):
        top = bin if shares[bin] > shares[top] else top
    second, height = top, MAJOR_PEAK_SHARE * shares[top]
    for bin in range(len(shares)):
        if bin != top and shares[bin] > height:
            second, height = bin, shares[bin]
    return top, second


@inner
def overlap(lighter: Floats, shares: Floats) -> float:
    """What one unit of a lighter pattern adds to the amount that `channel_traces` gives another."""
    smallest, tallest = np.inf, largest(shares)
    for bin in range(len(shares)):
        if shares[bin] >= MAJOR_PEAK_SHARE * tallest:
            smallest = min(smallest, lighter[bin] / shares[bin])
    return smallest


@inner
def find_reference(times: Floats, traces: Floats, rt_s: float, identified: int) -> tuple[int, int]:
    """Choose the reference channel, whose chromatogram sets the peak bounds.

    Returns it and the scan nearest `rt_s` in which it is seen, or (-1, -1) if no channel is seen.
    """
    centre = nearest_scan(times, rt_s)
    for radius in range(1, SEARCH_SCANS + 1):
        first, stop = max(centre - radius, 0), min(centre + radius + 1, len(times))
        sums, reference = np.zeros(len(traces)), 0
        for channel in range(len(traces)):
            for scan in range(first, stop):
                sums[channel] += traces[channel, scan]
            reference = channel if sums[channel] > sums[reference] else reference
        is_known = 0 <= identified < len(traces)
        if is_known and sums[identified] >= MIN_REFERENCE_SHARE * sums[reference]:
            reference = identified
        for distance in range(radius + 1):
            for scan in (centre - distance, centre + distance):
                if first <= scan < stop and traces[reference, scan] > 0:
                    return reference, scan
    return -1, -1
