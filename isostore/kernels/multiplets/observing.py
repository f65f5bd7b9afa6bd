"""What a trace shows of a multiplet: a grid of scans by slots, and the elution peak in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.multiplets.records import largest, nearest_scan
from isostore.kernels.multiplets.templates import UNRESOLVED_PPM, Templates
from isostore.kernels.traces import Scans
from isostore.numerics import Floats

TELLING_SHARE = 0.25
"""A channel is traced in its slots that have at least this share of its tallest."""
EDGE = 0.02
"""An elution peak ends at this share of its height."""
VALLEY = 0.5
"""It also ends in a dip below this share of both its height and what follows."""
WEAK_LEAD = 0.2
"""The identified channel leads the fit unless it has less than this share of the strongest."""


class Accuracy(NamedTuple):
    """Where an ion's peaks lie."""

    offset_ppm: float
    tolerance_ppm: float
    ion_sd_ppm: float
    """How much the offset differs between ions."""


class Grid(NamedTuple):
    """Arrays by scan and slot."""

    rt_s: Floats
    intensity: Floats
    """0 where no peak was seen."""
    mz: Floats
    limit: Floats
    """What an unseen peak is below. Infinite where the instrument did not look."""


@inner
def observe(
    scans: Scans,
    templates: Templates,
    accuracy: Accuracy,
    detection: float,
    mz_range: tuple[float, float],
) -> Grid:
    """Sum the peaks in each slot's window.

    An unseen peak lies below `detection` times its scan's floor, unless a taller neighbour may
    have swallowed it.
    """
    shape = (len(scans.rt_s), len(templates.low_mz))
    grid = Grid(scans.rt_s, np.zeros(shape), np.zeros(shape), np.zeros(shape))
    scale = 1 + accuracy.offset_ppm * 1e-6
    inside, beside = (
        accuracy.tolerance_ppm * 1e-6,
        max(accuracy.tolerance_ppm, UNRESOLVED_PPM) * 1e-6,
    )
    for scan in range(shape[0]):
        peak, end = scans.offsets[scan], scans.offsets[scan + 1]
        for slot in range(shape[1]):
            low, high = templates.low_mz[slot] * scale, templates.high_mz[slot] * scale
            is_scanned = scans.floor[scan] > 0 and mz_range[0] <= low and high <= mz_range[1]
            limit = detection * scans.floor[scan] if is_scanned else np.inf
            total = moment = 0.0
            while peak < end and scans.mz[peak] <= high * (1 + beside):
                mz, height = scans.mz[peak], scans.intensity[peak]
                if low * (1 - inside) <= mz <= high * (1 + inside):
                    total, moment = total + height, moment + height * mz
                elif mz >= low * (1 - beside):
                    limit = max(limit, height)
                peak += 1
            grid.intensity[scan, slot], grid.limit[scan, slot] = total, limit
            grid.mz[scan, slot] = moment / total if total > 0 else 0.0
    return grid


@inner
def channel_traces(grid: Grid, shares: Floats) -> tuple[Floats, Floats]:
    """By channel and scan, the most of a channel that fits under its peaks, and so ignores others.

    Second comes that amount's share of what its tallest peak suggests: near 1 in a clean scan.
    """
    shape = (len(shares), len(grid.rt_s))
    traces, purity = np.zeros(shape), np.zeros(shape)
    for channel in range(len(shares)):
        tallest = largest(shares[channel])
        for scan in range(len(grid.rt_s)):
            most, suggested, is_seen = np.inf, 0.0, False
            for slot in range(shares.shape[1]):
                share, height = shares[channel, slot], grid.intensity[scan, slot]
                if share >= TELLING_SHARE * tallest:
                    most = min(most, (height if height > 0 else grid.limit[scan, slot]) / share)
                    suggested = max(suggested, height / share)
                    is_seen |= height > 0 and share >= 2 * TELLING_SHARE * tallest
            if is_seen:
                traces[channel, scan], purity[channel, scan] = most, most / suggested
    return traces, purity


@inner
def overlap(lighter: Floats, shares: Floats) -> float:
    """How much of a lighter pattern's amount its tail adds to another's trace."""
    least, tallest = np.inf, largest(shares)
    for slot in range(len(shares)):
        if shares[slot] >= TELLING_SHARE * tallest:
            least = min(least, lighter[slot] / shares[slot])
    return least


@inner
def find_lead(times: Floats, traces: Floats, rt_s: float, identified: int) -> tuple[int, int]:
    """The channel to follow, and the scan nearest `rt_s` in which it is seen; -1 if none is."""
    centre = nearest_scan(times, rt_s)
    for reach in range(1, 4):
        first, stop = max(centre - reach, 0), min(centre + reach + 1, len(times))
        sums, lead = np.zeros(len(traces)), 0
        for channel in range(len(traces)):
            for scan in range(first, stop):
                sums[channel] += traces[channel, scan]
            lead = channel if sums[channel] > sums[lead] else lead
        if 0 <= identified < len(traces) and sums[identified] >= WEAK_LEAD * sums[lead]:
            lead = identified
        for distance in range(reach + 1):
            for scan in (centre - distance, centre + distance):
                if first <= scan < stop and traces[lead, scan] > 0:
                    return lead, scan
    return -1, -1


@inner
def smoothed(trace: Floats, passes: int) -> Floats:
    """A trace after some passes of the filter 1 2 1."""
    result = trace.copy()
    for _ in range(passes):
        before = result[0]
        for scan in range(len(result)):
            here = result[scan]
            result[scan] = (before + 2 * here + result[min(scan + 1, len(result) - 1)]) / 4
            before = here
    return result


@inner
def find_peak(smooth: Floats, start: int) -> tuple[int, int, int]:
    """The first scan, apex and last scan of the elution peak that holds the scan `start`."""
    apex = start
    for scan in range(_edge(smooth, start, -1), _edge(smooth, start, 1) + 1):
        apex = scan if smooth[scan] > smooth[apex] else apex
    return _edge(smooth, apex, -1), apex, _edge(smooth, apex, 1)


@inner
def half_width(times: Floats, smooth: Floats, apex: int, step: int) -> float:
    """The seconds from the apex to half height, going one way."""
    scan, half = apex, smooth[apex] / 2
    while 0 <= scan + step < len(times):
        if smooth[scan + step] < half:
            part = (smooth[scan] - half) / (smooth[scan] - smooth[scan + step])
            return abs(times[scan] + part * (times[scan + step] - times[scan]) - times[apex])
        scan += step
    return abs(times[scan] - times[apex])


@inner
def _edge(smooth: Floats, start: int, step: int) -> int:
    top = lowest = scan = start
    while 0 <= scan + step < len(smooth) and smooth[scan + step] > EDGE * smooth[top]:
        scan += step
        if smooth[lowest] < VALLEY * min(smooth[top], smooth[scan]):
            return lowest
        if smooth[scan] > smooth[top]:
            top = lowest = scan
        elif smooth[scan] < smooth[lowest]:
            lowest = scan
    return scan
