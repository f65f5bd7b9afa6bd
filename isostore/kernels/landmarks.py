"""Landmarks for aligning runs: the strongest elution peaks, known only by m/z and time.

They need no identifications, so a run that shares none with the others can still be aligned.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import kernel
from isostore.numerics import Floats, Ints

SAME_TRACE_PPM = 5.0
"""Peaks whose m/z follow each other this closely belong to one trace."""
MAX_GAP_SCANS = 4
"""A trace that is absent for longer has ended."""
MIN_POINTS = 3
MIN_APEX_OVER_ENDS = 1.5
"""An elution peak is this many times as high as both its ends. Background is flat."""
MAX_RELATIVE_WIDTH = 4.0
"""A trace whose width at half height exceeds this many times the median is background."""


@kernel
def strongest(offsets: Ints, intensity: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """Find each scan's `counts` strongest peaks. Returns offsets by scan, and their positions."""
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
            # Insert the peak among those kept so far, which are sorted strongest first.
            position = filled - 1
            while position > first and intensity[kept[position - 1]] < intensity[peak]:
                kept[position] = kept[position - 1]
                position -= 1
            kept[position] = peak
    return starts, kept


def find_landmarks(times: Floats, mz: Floats, intensity: Floats) -> tuple[Floats, Floats, Floats]:
    """Link MS1 peaks into elution peaks, and return the m/z, apex time and height of each."""
    if not len(times):
        return times, mz, intensity
    # Group the peaks by m/z, and split each group into traces at its gaps in time.
    scan = np.unique(times, return_inverse=True)[1]
    by_mz = np.argsort(mz, kind="stable")
    mz_group = np.empty(len(mz), np.int64)
    mz_group[by_mz] = np.cumsum(np.diff(np.log(mz[by_mz]), prepend=0) > SAME_TRACE_PPM * 1e-6)
    order = np.lexsort((intensity, mz, scan, mz_group))
    times, mz, intensity = times[order], mz[order], intensity[order]
    is_first = np.diff(mz_group[order], prepend=-1) > 0
    is_first |= np.diff(scan[order], prepend=0) > MAX_GAP_SCANS
    starts, trace = np.flatnonzero(is_first), np.cumsum(is_first) - 1

    # Keep the traces that look like an elution peak, and locate each by its upper half.
    height = np.maximum.reduceat(intensity, starts)
    above_half = np.maximum(intensity - height[trace] / 2, 0)
    total = np.add.reduceat(above_half, starts)
    n_above_half = np.add.reduceat(above_half > 0, starts)
    is_kept = np.diff(starts, append=len(mz)) >= MIN_POINTS
    ends = np.r_[starts[1:], len(mz)] - 1
    is_kept &= height >= MIN_APEX_OVER_ENDS * np.maximum(intensity[starts], intensity[ends])
    if is_kept.any():
        is_kept &= n_above_half <= MAX_RELATIVE_WIDTH * np.median(n_above_half[is_kept])
    centre_mz, apex = (np.add.reduceat(above_half * x, starts) / total for x in (mz, times))
    return centre_mz[is_kept], apex[is_kept], height[is_kept]
