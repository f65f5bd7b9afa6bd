"""Find an ion's candidate elution peaks for match between runs, and measure how well each fits.

Peaks are picked on the signal that the two strongest isotopes both support, so that interference on
one of them makes no peak. The fit is the cosine between the observed intensities, by scan and
isotope, and the smoothed peak times the isotope pattern. A high cosine needs the right pattern,
isotopes that elute together, and a smooth rise and fall.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.loops import largest
from isostore.kernels.peak_picking import smoothed, tallest_peaks
from isostore.kernels.traces import Scans, slice_scans, window_sums
from isostore.numerics import Floats, Ints

MAX_CANDIDATES = 4
"""The number of candidate peaks that are kept for an ion."""
TOP_ISOTOPE_WEIGHT = 0.1
"""The weight of the strongest isotope by itself. In a weak ion it may be the only one seen."""
APEX_LEVEL = 0.8
"""The apex time is the centroid of the part of a peak above this share of its height."""
COLUMNS = ("rt_s", "rt_start_s", "rt_end_s", "height", "cosine", "error_ppm", "n_scans")
"""The measures of a peak. `n_scans` counts the scans that show both of the strongest isotopes."""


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
    """Measure each ion's candidates, tallest first. Returns offsets by ion, and rows of `COLUMNS`.

    `ions` are offsets into `scans`, and `isotopes` into `mz` and `shares`.
    """
    rows = np.zeros((MAX_CANDIDATES * len(ppm), len(COLUMNS)))
    offsets = np.zeros(len(ions), np.int64)
    for ion in range(len(ppm)):
        first, end = ions[ion], ions[ion + 1]
        count = offsets[ion]
        centres = mz[isotopes[ion] : isotopes[ion + 1]]
        pattern = shares[isotopes[ion] : isotopes[ion + 1]]
        if end - first >= 3 and len(pattern) >= 2 and largest(pattern) > 0:
            times = scans.rt_s[first:end]
            observed, observed_mz = window_sums(slice_scans(scans, first, end), centres, ppm[ion])
            top, second = _two_strongest(pattern)
            profile = smoothed(
                times, _supported_amounts(observed, pattern, top, second), width_s[ion]
            )
            for peak in tallest_peaks(profile, MAX_CANDIDATES):
                start, apex, stop = peak[0], peak[1], peak[2] + 1
                row, shape = rows[count], profile[start:stop]
                row[0] = _apex_time(times[start:stop], shape)
                row[1], row[2], row[3] = times[start], times[stop - 1], profile[apex]
                row[4] = _cosine(observed[start:stop], shape, pattern)
                row[5] = _error_ppm(
                    observed[start:stop], observed_mz[start:stop], shape, centres, top, second
                )
                row[6] = 0
                for scan in range(start, stop):
                    row[6] += observed[scan, top] > 0 and observed[scan, second] > 0
                count += 1
        offsets[ion + 1] = count
    return offsets, rows[: offsets[-1]]


@inner
def _two_strongest(pattern: Floats) -> tuple[int, int]:
    top, second = (0, 1) if pattern[0] >= pattern[1] else (1, 0)
    for k in range(2, len(pattern)):
        if pattern[k] > pattern[top]:
            top, second = k, top
        elif pattern[k] > pattern[second]:
            second = k
    return top, second


@inner
def _supported_amounts(sums: Floats, pattern: Floats, top: int, second: int) -> Floats:
    """The ion's amount in each scan: mainly the lower of the two strongest isotopes' estimates."""
    amounts = np.zeros(len(sums))
    for scan in range(len(sums)):
        by_top = sums[scan, top] / pattern[top]
        by_both = min(by_top, sums[scan, second] / pattern[second]) if pattern[second] > 0 else 0.0
        amounts[scan] = TOP_ISOTOPE_WEIGHT * by_top + (1 - TOP_ISOTOPE_WEIGHT) * by_both
    return amounts


@inner
def _apex_time(times: Floats, shape: Floats) -> float:
    """The centroid of a peak's top, which noise moves less than it moves the highest point."""
    level, total, moment = APEX_LEVEL * largest(shape), 0.0, 0.0
    for scan in range(len(times)):
        total += max(shape[scan] - level, 0.0)
        moment += max(shape[scan] - level, 0.0) * times[scan]
    return moment / total


@inner
def _cosine(observed: Floats, shape: Floats, pattern: Floats) -> float:
    product = observed_squared = model_squared = 0.0
    for scan in range(len(shape)):
        for k in range(len(pattern)):
            model = shape[scan] * pattern[k]
            product += observed[scan, k] * model
            observed_squared += observed[scan, k] ** 2
            model_squared += model**2
    return product / np.sqrt(observed_squared * model_squared) if product > 0 else 0.0


@inner
def _error_ppm(
    observed: Floats, observed_mz: Floats, shape: Floats, centres: Floats, top: int, second: int
) -> float:
    """The mean m/z error of the two strongest isotopes, weighted by the elution profile."""
    total = moment = 0.0
    for scan in range(len(shape)):
        for k in (top, second):
            if observed[scan, k] > 0:
                total += shape[scan]
                moment += shape[scan] * (observed_mz[scan, k] / centres[k] - 1)
    return 1e6 * moment / total if total > 0 else np.nan
