"""Landmarks for aligning runs: the strongest elution peaks, known only by m/z and time.

They need no identifications, so a run that shares none with the others can still be aligned.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import kernel
from isostore.numerics import Floats, Ints

SAME_TRACE_PPM = 5.0
"""Peaks whose m/z follow each other this closely belong to one trace."""
LONGEST_GAP_SCANS = 4
"""A trace that is absent for longer has ended."""
FEWEST_POINTS = 3
LEAST_RISE = 1.5
"""An elution peak is this many times as high as both its ends. Background is flat."""
WIDEST = 4.0
"""A trace that stays high for this many times longer than most is background."""


@kernel
def strongest(offsets: Ints, intensity: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """Positions in `intensity` of the `counts` strongest peaks of each scan, as a list a scan."""
    starts = np.zeros(len(offsets), np.int64)
    for scan in range(len(counts)):
        starts[scan + 1] = starts[scan] + max(
            min(counts[scan], offsets[scan + 1] - offsets[scan]), 0
        )
    kept = np.empty(starts[-1], np.int64)
    for scan in range(len(counts)):
        first, end = starts[scan], starts[scan + 1]
        filled = first
        for peak in range(offsets[scan], offsets[scan + 1] if end > first else 0):
            if filled < end:
                filled += 1
            elif intensity[peak] <= intensity[kept[end - 1]]:
                continue
            place = filled - 1
            while place > first and intensity[kept[place - 1]] < intensity[peak]:
                kept[place] = kept[place - 1]
                place -= 1
            kept[place] = peak
    return starts, kept


def find_landmarks(times: Floats, mz: Floats, intensity: Floats) -> tuple[Floats, Floats, Floats]:
    """The m/z, apex time and height of the elution peaks that some MS1 peaks form."""
    if not len(times):
        return times, mz, intensity
    scan = np.unique(times, return_inverse=True)[1]
    by_mz = np.argsort(mz, kind="stable")
    band = np.empty(len(mz), np.int64)
    band[by_mz] = np.cumsum(np.diff(np.log(mz[by_mz]), prepend=0) > SAME_TRACE_PPM * 1e-6)
    order = np.lexsort((intensity, mz, scan, band))
    times, mz, intensity = times[order], mz[order], intensity[order]
    is_first = np.diff(band[order], prepend=-1) > 0
    is_first |= np.diff(scan[order], prepend=0) > LONGEST_GAP_SCANS
    starts, trace = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    height = np.maximum.reduceat(intensity, starts)
    above_half = np.maximum(intensity - height[trace] / 2, 0)
    total = np.add.reduceat(above_half, starts)
    n_high = np.add.reduceat(above_half > 0, starts)
    is_kept = np.diff(starts, append=len(mz)) >= FEWEST_POINTS
    ends = np.r_[starts[1:], len(mz)] - 1
    is_kept &= height >= LEAST_RISE * np.maximum(intensity[starts], intensity[ends])
    if is_kept.any():
        is_kept &= n_high <= WIDEST * np.median(n_high[is_kept])
    centre_mz, apex = (np.add.reduceat(above_half * x, starts) / total for x in (mz, times))
    return centre_mz[is_kept], apex[is_kept], height[is_kept]
