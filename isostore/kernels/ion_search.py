"""Find the elution peaks that could be an ion's, and measure how like the ion each one is.

Peaks are picked on the signal that the two strongest isotopes agree on, so that a foreign ion on
one of them makes no peak. Likeness is the cosine between what was seen, over scans and isotopes,
and the smoothed peak times the isotope pattern: it needs the right pattern, isotopes that elute
together, and a smooth rise and fall.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import kernel
from isostore.kernels.peak_picking import smoothed, tallest_peaks
from isostore.kernels.traces import Scans, window_sums
from isostore.numerics import Floats, Ints

MOST_PEAKS = 4
"""Candidates kept for an ion."""
LONE_ISOTOPE = 0.1
"""What the strongest isotope counts for by itself: in a weak ion it may be the only one seen."""
COLUMNS = ("rt_s", "rt_start_s", "rt_end_s", "height", "cosine", "error_ppm", "n_scans")
"""What is measured of a peak. `n_scans` counts those that show both of the strongest isotopes."""


@kernel
def search_ions(
    scans: Scans,
    ions: Ints,
    isotopes: Ints,
    mz: Floats,
    shares: Floats,
    ppm: Floats,
    width_s: Floats,
) -> tuple[Ints, Floats]:
    """Rows of `COLUMNS` for all ions, tallest first, and where each ion's rows start.

    `ions` are offsets into `scans`, and `isotopes` into `mz` and `shares`.
    """
    rows = np.empty((MOST_PEAKS * len(ppm), len(COLUMNS)))
    offsets = np.zeros(len(ions), np.int64)
    for ion in range(len(ppm)):
        first, end = ions[ion], ions[ion + 1]
        count = offsets[ion]
        centres = mz[isotopes[ion] : isotopes[ion + 1]]
        pattern = shares[isotopes[ion] : isotopes[ion + 1]]
        if end - first >= 3 and len(pattern) >= 2 and pattern.max() > 0:
            times = scans.rt_s[first:end]
            own = Scans(
                times,
                scans.floor[first:end],
                scans.offsets[first : end + 1],
                scans.mz,
                scans.intensity,
            )
            reach = ppm[ion] * 1e-6
            seen, seen_mz = window_sums(own, centres * (1 - reach), centres * (1 + reach))
            top, second = _two_strongest(pattern)
            profile = smoothed(times, _agreed(seen, pattern, top, second), width_s[ion])
            for peak in tallest_peaks(profile, MOST_PEAKS):
                start, apex, stop = peak[0], peak[1], peak[2] + 1
                row, shape = rows[count], profile[start:stop]
                row[0] = _apex_time(times[start:stop], shape)
                row[1], row[2], row[3] = times[start], times[stop - 1], profile[apex]
                row[4] = _cosine(seen[start:stop], shape, pattern)
                row[5] = _error_ppm(
                    seen[start:stop], seen_mz[start:stop], shape, centres, top, second
                )
                row[6] = 0
                for scan in range(start, stop):
                    row[6] += seen[scan, top] > 0 and seen[scan, second] > 0
                count += 1
        offsets[ion + 1] = count
    return offsets, rows[: offsets[-1]]


@kernel
def _two_strongest(pattern: Floats) -> tuple[int, int]:
    top, second = (0, 1) if pattern[0] >= pattern[1] else (1, 0)
    for k in range(2, len(pattern)):
        if pattern[k] > pattern[top]:
            top, second = k, top
        elif pattern[k] > pattern[second]:
            second = k
    return top, second


@kernel
def _agreed(seen: Floats, pattern: Floats, top: int, second: int) -> Floats:
    """The amount of the ion in each scan that both isotopes allow."""
    amounts = np.zeros(len(seen))
    for scan in range(len(seen)):
        by_top = seen[scan, top] / pattern[top]
        by_both = min(by_top, seen[scan, second] / pattern[second]) if pattern[second] > 0 else 0.0
        amounts[scan] = LONE_ISOTOPE * by_top + (1 - LONE_ISOTOPE) * by_both
    return amounts


@kernel
def _apex_time(times: Floats, shape: Floats) -> float:
    """The centre of a peak's top fifth, which noise moves less than it moves the highest point."""
    level, total, moment = 0.8 * shape.max(), 0.0, 0.0
    for scan in range(len(times)):
        total += max(shape[scan] - level, 0.0)
        moment += max(shape[scan] - level, 0.0) * times[scan]
    return moment / total


@kernel
def _cosine(seen: Floats, shape: Floats, pattern: Floats) -> float:
    product = seen_squared = model_squared = 0.0
    for scan in range(len(shape)):
        for k in range(len(pattern)):
            model = shape[scan] * pattern[k]
            product += seen[scan, k] * model
            seen_squared += seen[scan, k] ** 2
            model_squared += model**2
    return product / np.sqrt(seen_squared * model_squared) if product > 0 else 0.0


@kernel
def _error_ppm(
    seen: Floats, seen_mz: Floats, shape: Floats, centres: Floats, top: int, second: int
) -> float:
    total = moment = 0.0
    for scan in range(len(shape)):
        for k in (top, second):
            if seen[scan, k] > 0:
                total += shape[scan]
                moment += shape[scan] * (seen_mz[scan, k] / centres[k] - 1)
    return 1e6 * moment / total if total > 0 else np.nan
