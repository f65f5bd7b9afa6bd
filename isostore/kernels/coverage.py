"""Traces from scans that do not all cover the same m/z: split windows, BoxCar and SIM.

Each of a target's m/z values is read only from the scans that covered it:

1. Its windows are of two kinds, wide and narrow. They differ in sensitivity, and taking turns
   between them would make a chromatogram jagged, so each value keeps to one kind.
2. The trace gets the times of the scans that saw the ion's first peak.
3. A value that one of those scans did not cover is interpolated in time between scans that did.
   Without such scans it is marked as unseen.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.frames import summed_peaks
from isostore.kernels.traces import Scans, first_at_least, slice_scans
from isostore.numerics import Bools, Floats, Ints

WIDE, NARROW = 0, 1
NARROW_SHARE = 1 / 3
"""A window is narrow if it has less than this share of the width of the target's widest."""
EDGE_MZ = 0.5
"""Transmission falls this near to a window's edge, so a window that overlaps there is preferred."""
QUIETER = 0.5
"""Narrow windows are preferred if their noise level is below this share of the wide ones'..."""
WEAK_ION = 10.0
"""...and they cover the whole target, or its tallest peak in wide ones is below so many levels."""
STEADY = 2.5
"""Scans are steady enough if their longest gap in time is at most this many times the others'."""
LONGEST_GAP_SHARE = 0.25
"""They also are if no gap exceeds this share of the trace's time."""
MIN_PEAKS, SPARSE_EXCESS = 20, 3.0
"""The weakest of fewer peaks may be an ion's own, and above the noise. It is lowered toward the
usual level of its kind, but by this factor at most: a strong ion shortens the fill time, which does
raise the noise."""
NOISIER = 3.0
"""A window this many times noisier than the trace's scan cannot show that a peak is absent."""
INTERPOLATED_CYCLES = 3.0
SAME_VALUE_PPM = 50.0
"""A target's m/z values that are this close count as one."""


class Windows(NamedTuple):
    """The m/z windows of some scans. Scan s has `offsets[s]:offsets[s + 1]`, at least one."""

    offsets: Ints
    low_mz: Floats
    high_mz: Floats


@kernel
def window_noise(
    windows: Windows, offsets: Ints, mz: Floats, intensity: Floats
) -> tuple[Floats, Ints]:
    """The weakest peak of each window, or NaN without one, and the number of its peaks."""
    levels, counts = np.full(len(windows.low_mz), np.nan), np.zeros(len(windows.low_mz), np.int64)
    for scan in range(len(offsets) - 1):
        for window in range(windows.offsets[scan], windows.offsets[scan + 1]):
            peak = first_at_least(mz, offsets[scan], offsets[scan + 1], windows.low_mz[window])
            while peak < offsets[scan + 1] and mz[peak] <= windows.high_mz[window]:
                if intensity[peak] > 0:
                    counts[window] += 1
                    if not levels[window] <= intensity[peak]:
                        levels[window] = intensity[peak]
                peak += 1
    return levels, counts


@kernel(error_model="numpy")
def covered_traces(
    cropped: Scans,
    starts: Ints,
    scan_of: Ints,
    windows: Windows,
    noise: tuple[Floats, Ints],
    targets: Ints,
    target_mz: Floats,
) -> tuple[Ints, Ints, Floats, Ints, Floats, Floats]:
    """Make each target's trace from all the scans of its time, `cropped` to its m/z values.

    Target t has the scans `starts[t]:starts[t + 1]`, whose `windows` are those of `scan_of`.
    Returns the new `starts`; each kept scan's position in `cropped` and its noise level; and the
    offsets, m/z values and intensities of their points. A mark has the intensity NaN.
    """
    new_starts, kept = np.zeros(len(starts), np.int64), np.empty(len(scan_of), np.int64)
    levels, offsets = np.empty(len(scan_of)), np.zeros(len(scan_of) + 1, np.int64)
    points = [(0.0, 0.0) for _ in range(0)]
    count = 0
    for target in range(len(starts) - 1):
        start, stop = starts[target], starts[target + 1]
        values = _distinct(target_mz[targets[target] : targets[target + 1]])
        if start < stop and len(values):
            scans = slice_scans(cropped, start, stop)
            level = _choose_scans(scans, values, windows, noise, scan_of[start:stop])
            anchor, is_kept = _choose_times(scans.rt_s, level)
            cycle_s = _mean_step(scans.rt_s, is_kept)
            for scan in range(stop - start):
                if is_kept[scan]:
                    kept[count] = start + scan
                    levels[count] = _add_scan(points, scans, scan, values, level, anchor, cycle_s)
                    count += 1
                    offsets[count] = len(points)
        new_starts[target + 1] = count
    mz, intensity = np.empty(len(points)), np.empty(len(points))
    for place, point in enumerate(points):
        mz[place], intensity[place] = point
    return new_starts, kept[:count], levels[:count], offsets[: count + 1], mz, intensity


@inner
def _distinct(values: Floats) -> Floats:
    distinct, count = np.empty(len(values)), 0
    for value in values:
        if count == 0 or value - distinct[count - 1] > SAME_VALUE_PPM * 1e-6 * value:
            distinct[count], count = value, count + 1
    return distinct[:count]


@inner
def _choose_scans(
    scans: Scans, values: Floats, windows: Windows, noise: tuple[Floats, Ints], scan_of: Ints
) -> Floats:
    """By value and scan, the noise level (0 if unknown), or NaN if the scan is not to be read."""
    window_of = _covering_windows(values, windows, scan_of)
    shape, (levels, counts) = window_of.shape, noise
    usual = (_usual_level(window_of[WIDE], levels), _usual_level(window_of[NARROW], levels))
    gaps, tallest, is_whole = np.empty((2, shape[1])), 0.0, True
    for value in range(shape[1]):
        for kind in range(2):
            gaps[kind, value] = _longest_gap(scans.rt_s, window_of[kind, value] >= 0)
        is_whole &= gaps[NARROW, value] <= STEADY * gaps[WIDE, value]
        for scan in range(shape[2]):
            if window_of[WIDE, value, scan] >= 0:
                first, end = _peaks_of(scans, scan, values, value)
                for peak in range(first, end):
                    tallest = max(tallest, scans.intensity[peak])
    is_weak = tallest < WEAK_ION * usual[WIDE]
    prefers_narrow = usual[NARROW] < QUIETER * usual[WIDE] and (is_whole or is_weak)

    level = np.full((shape[1], shape[2]), np.nan)
    for value in range(shape[1]):
        wide_s, narrow_s = gaps[WIDE, value], gaps[NARROW, value]
        is_narrow = prefers_narrow and narrow_s <= STEADY * wide_s
        is_narrow |= wide_s > max(narrow_s, _allowed_gap(scans.rt_s))
        kind = NARROW if is_narrow else WIDE
        for scan in range(shape[2]):
            window = window_of[kind, value, scan]
            if window >= 0:
                found = levels[window] if counts[window] else usual[kind]
                if counts[window] < MIN_PEAKS:
                    found = min(found, max(usual[kind], found / SPARSE_EXCESS))
                level[value, scan] = found if found > 0 else 0.0
    return level


@inner
def _covering_windows(values: Floats, windows: Windows, scan_of: Ints) -> Ints:
    """By kind, value and scan, the window that covers the value, or -1."""
    low, high, widest = windows.low_mz, windows.high_mz, 0.0
    for scan in scan_of:
        for window in range(windows.offsets[scan], windows.offsets[scan + 1]):
            if low[window] <= values[-1] and high[window] >= values[0]:
                widest = max(widest, high[window] - low[window])
    window_of = np.full((2, len(values), len(scan_of)), -1)
    deepest = np.zeros((2, len(values)))
    for _ in range(2):  # the first round finds how deep each value lies in its best window
        window_of.fill(-1)
        for place, scan in enumerate(scan_of):
            for window in range(windows.offsets[scan], windows.offsets[scan + 1]):
                if low[window] <= values[-1] and high[window] >= values[0]:
                    kind = NARROW if high[window] - low[window] < NARROW_SHARE * widest else WIDE
                    for value, mz in enumerate(values):
                        depth = min(mz - low[window], high[window] - mz, EDGE_MZ)
                        if depth >= deepest[kind, value]:
                            deepest[kind, value], window_of[kind, value, place] = depth, window
    return window_of


@inner
def _usual_level(window_of: Ints, levels: Floats) -> float:
    """The harmonic mean of some windows' noise levels, which a few high ones hardly move."""
    total = count = 0.0
    for value in range(window_of.shape[0]):
        for window in window_of[value]:
            if window >= 0 and levels[window] > 0:
                total, count = total + 1 / levels[window], count + 1
    return count / total if count else np.nan


@inner
def _choose_times(times: Floats, level: Floats) -> tuple[int, Bools]:
    """The value that sets the trace's times and noise level, and the scans that the trace keeps.

    That is the second value if its scans are steady, since a target starts one below its first
    peak. Of its scans, those that saw all that any scan saw are enough if they are steady too.
    """
    anchor, anchor_s = 0, np.inf
    is_complete = np.full(len(times), True)
    for place in range(len(level)):
        value = (place + 1) % len(level)
        gap_s = _longest_gap(times, level[value] >= 0)
        if gap_s < anchor_s and anchor_s > _allowed_gap(times):
            anchor, anchor_s = value, gap_s
        for scan in range(len(times) if gap_s < np.inf else 0):
            is_complete[scan] &= level[value, scan] >= 0
    is_enough = _longest_gap(times, is_complete) <= min(STEADY * anchor_s, _allowed_gap(times))
    return anchor, is_complete if is_enough and anchor_s < np.inf else level[anchor] >= 0


@inner
def _allowed_gap(times: Floats) -> float:
    return LONGEST_GAP_SHARE * (times[-1] - times[0])


@inner
def _longest_gap(times: Floats, is_used: Bools) -> float:
    """The longest time without a used scan, also at either end. It is infinite if none is used."""
    longest, last = 0.0, -1
    for scan in range(len(times)):
        if is_used[scan]:
            longest, last = max(longest, times[scan] - times[max(last, 0)]), scan
    return max(longest, times[-1] - times[last]) if last >= 0 else np.inf


@inner
def _mean_step(times: Floats, is_used: Bools) -> float:
    first_s, last_s, count = np.inf, -np.inf, 0
    for scan in range(len(times)):
        if is_used[scan]:
            first_s, last_s, count = min(first_s, times[scan]), times[scan], count + 1
    return (last_s - first_s) / (count - 1) if count > 1 else times[-1] - times[0]


@inner
def _peaks_of(scans: Scans, scan: int, values: Floats, value: int) -> tuple[int, int]:
    """The range of a scan's peaks that are nearer to one value than to the others."""
    first, end = scans.offsets[scan], scans.offsets[scan + 1]
    if value > 0:
        first = first_at_least(scans.mz, first, end, (values[value - 1] + values[value]) / 2)
    if value + 1 < len(values):
        end = first_at_least(scans.mz, first, end, (values[value] + values[value + 1]) / 2)
    return first, end


@inner
def _add_scan(
    points: list[tuple[float, float]],
    scans: Scans,
    scan: int,
    values: Floats,
    level: Floats,
    anchor: int,
    cycle_s: float,
) -> float:
    """Add each value's peaks or mark at the time of a scan, and return their noise level."""
    own_level = highest = level[anchor, scan]
    for value in range(len(values)):
        before, after, weight = _sources(scans.rt_s, level[value], scan, cycle_s)
        n_points, is_known = len(points), False
        if before >= 0:
            _add_peaks(points, scans, values, value, before, after, weight)
            source_level = max(level[value, before], level[value, after])
            is_known = not source_level > NOISIER * own_level > 0
            highest = max(highest, source_level) if is_known else highest
        if len(points) == n_points and not is_known:
            points.append((values[value], np.nan))
    return highest


@inner
def _sources(times: Floats, level: Floats, scan: int, cycle_s: float) -> tuple[int, int, float]:
    """The scans before and after that give a value at a scan's time, and the latter's weight.

    They are the same if one scan must do, and -1 if none is near enough.
    """
    before = after = scan
    while before >= 0 and not level[before] >= 0:
        before -= 1
    while after < len(times) and not level[after] >= 0:
        after += 1
    before_s = times[scan] - times[before] if before >= 0 else np.inf
    after_s = times[after] - times[scan] if after < len(times) else np.inf
    if 0 < before_s + after_s <= INTERPOLATED_CYCLES * cycle_s:
        return before, after, before_s / (before_s + after_s)
    nearest = before if before_s <= after_s else after
    return (nearest, nearest, 0.0) if min(before_s, after_s) <= cycle_s else (-1, -1, 0.0)


@inner
def _add_peaks(
    points: list[tuple[float, float]],
    scans: Scans,
    values: Floats,
    value: int,
    before: int,
    after: int,
    weight: float,
) -> None:
    """Add a value's peaks in one scan, or the weighted sum of those in two."""
    early, early_end = _peaks_of(scans, before, values, value)
    if before == after:
        for peak in range(early, early_end):
            points.append((scans.mz[peak], scans.intensity[peak]))
        return
    late, late_end = _peaks_of(scans, after, values, value)
    size = early_end - early + late_end - late
    mz, intensity, offsets = np.empty(size), np.empty(size), np.zeros(2, np.int64)
    for place in range(size):
        if late == late_end or (early < early_end and scans.mz[early] <= scans.mz[late]):
            mz[place], intensity[place] = scans.mz[early], (1 - weight) * scans.intensity[early]
            early += 1
        else:
            mz[place], intensity[place] = scans.mz[late], weight * scans.intensity[late]
            late += 1
    offsets[1] = size
    _, centres, sums = summed_peaks(offsets, mz, intensity)
    for peak in range(len(sums)):
        points.append((centres[peak], sums[peak]))
