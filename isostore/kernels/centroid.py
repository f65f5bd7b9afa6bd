"""Centroids of profile spectra.

A peak is a stretch of points between two valleys. Its m/z and height are the apex of a Gaussian
fitted to the points above half height: a parabola through their logarithms, weighted by squared
intensity (Guo, 2011). The intensity is a height, not an area, as in Orbitrap and FT-ICR centroids.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner, kernel
from isostore.numerics import Bools, Floats, Ints

VALLEY_DEPTH = 0.8
"""A dip separates two peaks if it falls below this share of both. Shallower dips are noise."""
MAX_APEX_RISE = 2
"""The fitted apex is at most this many times the highest point."""
GAP_STEP_RATIO = 3.0
"""A step this many times the step beside it is a gap, where the file left out zero points."""


def centroid_spectra(
    offsets: Ints, mz: Floats, intensity: Floats, is_centroid: Bools
) -> tuple[Ints, Floats, Floats]:
    """Offsets, m/z and heights of the centroids of spectra that lie end to end, sorted by m/z.

    Spectra that are centroids already keep their peaks. Only positive intensities are returned.
    """
    if is_centroid.all():  # so that nothing is compiled for them
        kept = np.flatnonzero(intensity > 0)
        return np.searchsorted(kept, offsets), mz[kept], intensity[kept]
    new_offsets = np.zeros(len(offsets), np.int64)
    new_mz, heights = np.empty(len(mz)), np.empty(len(mz))
    offsets, is_centroid, mz, intensity = offsets[:], is_centroid[:], mz[:], intensity[:]
    for array in (offsets, is_centroid, mz, intensity):
        array.flags.writeable = False  # numba would compile again for writable arrays
    count = _fill_centroids(offsets, mz, intensity, is_centroid, new_offsets, new_mz, heights)
    return new_offsets, new_mz[:count], heights[:count]


@kernel
def _fill_centroids(
    offsets: Ints,
    mz: Floats,
    intensity: Floats,
    is_centroid: Bools,
    new_offsets: Ints,
    new_mz: Floats,
    heights: Floats,
) -> int:
    count = 0
    for row in range(len(offsets) - 1):
        start, end = offsets[row], offsets[row + 1]
        while start < end:
            stop = start + 1
            if intensity[start] > 0:
                if is_centroid[row]:
                    new_mz[count], heights[count] = mz[start], intensity[start]
                else:
                    top, stop = _next_peak(mz, intensity, start, end)
                    new_mz[count], heights[count] = _apex(mz, intensity, start, top, stop)
                count += 1
            start = stop
        new_offsets[row + 1] = count
    return count


@inner
def _next_peak(mz: Floats, intensity: Floats, start: int, end: int) -> tuple[int, int]:
    """The highest point and the end of the peak that begins at `start`."""
    top = valley = start
    for point in range(start + 1, end):
        step = mz[point] - mz[point - 1]
        adjacent_step = mz[point + 1] - mz[point] if point + 1 < end else np.inf
        if point > start + 1:
            adjacent_step = mz[point - 1] - mz[point - 2]
        if not intensity[point] > 0 or step > GAP_STEP_RATIO * adjacent_step:
            return top, point
        if intensity[valley] < VALLEY_DEPTH * min(intensity[top], intensity[point]):
            return top, valley + 1
        if intensity[point] > intensity[top]:
            top = valley = point
        elif intensity[point] < intensity[valley]:
            valley = point
    return top, end


@inner
def _apex(mz: Floats, intensity: Floats, start: int, top: int, end: int) -> tuple[float, float]:
    """The m/z and height of a peak's Gaussian, or its mean m/z and highest point if none fits."""
    first, last = max(top - 1, start), min(top + 1, end - 1)
    while first > start and intensity[first - 1] > intensity[top] / 2:
        first -= 1
    while last < end - 1 and intensity[last + 1] > intensity[top] / 2:
        last += 1
    span = mz[last] - mz[first]
    if span <= 0:
        return mz[top], intensity[top]

    # Weighted moments of x and of y = log(intensity), both relative to the top point.
    s0 = s1 = s2 = s3 = s4 = t0 = t1 = t2 = 0.0
    for point in range(first, last + 1):
        x, share = (mz[point] - mz[top]) / span, intensity[point] / intensity[top]
        w, y = share * share, np.log(share)
        q = x * x
        s0, s1, s2, s3, s4 = s0 + w, s1 + w * x, s2 + w * q, s3 + w * (x * q), s4 + w * (q * q)
        t0, t1, t2 = t0 + w * y, t1 + w * y * x, t2 + w * y * q
    xx, xq, qq = s2 - s1 * s1 / s0, s3 - s1 * s2 / s0, s4 - s2 * s2 / s0
    xy, qy = t1 - s1 * t0 / s0, t2 - s2 * t0 / s0
    determinant = xx * qq - xq * xq
    if first < top < last and determinant > 0:
        slope, curvature = (xy * qq - qy * xq) / determinant, (qy * xx - xy * xq) / determinant
        if curvature < 0:
            x = -slope / (2 * curvature)
            if mz[first] <= mz[top] + x * span <= mz[last]:
                height = (t0 - slope * s1 - curvature * s2) / s0 + slope * x / 2
                return mz[top] + x * span, intensity[top] * np.exp(
                    min(height, np.log(MAX_APEX_RISE))
                )
    return mz[top] + s1 / s0 * span, intensity[top]
