"""The published rules for which scans make up an ion's elution.

Each takes the ion's summed intensity in each scan, with NaN in a hole (a scan without the ion, or
one that the method rejected), and the scan from which its fragment spectrum was taken.
"""

from __future__ import annotations

import math

from isostore.compiling import inner
from isostore.numerics import Floats

RULES = ("holes", "fixed", "gaussian", "unbroken")
HOLES, FIXED, GAUSSIAN, UNBROKEN = range(len(RULES))

ALWAYS_USED_S = 10.0
"""The rule `holes` ignores holes within this many seconds of the PSM (Yoon et al., 2010)."""
MAX_HOLES_IN_A_ROW, MAX_HOLES = 2, 5
"""Further out, it ends the elution at this many holes in a row, or in all."""
APEX_SEARCH_S = 30.0
"""The rule `gaussian` looks for the apex within this many seconds of the PSM (Yoon, 2016)."""


@inner
def elution(rule: int, times: Floats, sums: Floats, rt_s: float, scans: int) -> tuple[int, int]:
    """The first and last scan of the elution around `rt_s`. `scans` is for the rule `fixed`."""
    start = 0
    while start + 1 < len(times) and times[start + 1] <= rt_s:
        start += 1
    if rule == FIXED:
        return max(start - scans, 0), min(start + scans, len(times) - 1)
    if rule == GAUSSIAN:
        return _gaussian(times, sums, start)
    always_s, in_a_row = (ALWAYS_USED_S, MAX_HOLES_IN_A_ROW) if rule == HOLES else (0.0, 1)
    first = last = start
    for step in (-1, 1):
        end = _until_holes(times, sums, start, step, always_s, in_a_row)
        first, last = min(first, end), max(last, end)
    return first, last


@inner
def gaussian_reach(fwhm_s: float) -> float:
    """Seconds from a Gaussian's mean to a tenth of its height."""
    return fwhm_s * math.sqrt(math.log(10) / (4 * math.log(2)))


@inner
def _until_holes(
    times: Floats, sums: Floats, start: int, step: int, always_s: float, in_a_row: int
) -> int:
    """Walk from `start` in one direction until too many holes. Returns the last scan seen."""
    scan = last = start
    recent = holes = 0
    while 0 <= scan + step < len(times) and recent < in_a_row and holes < MAX_HOLES:
        scan += step
        if sums[scan] > 0:
            last, recent = scan, 0
        elif abs(times[scan] - times[start]) > always_s:
            recent, holes = recent + 1, holes + 1
    return last


@inner
def _gaussian(times: Floats, sums: Floats, start: int) -> tuple[int, int]:
    """The scans above a tenth of the Gaussian that has the peak's width at half height."""
    apex, height = start, 0.0
    for scan in range(len(times)):
        if abs(times[scan] - times[start]) <= APEX_SEARCH_S and sums[scan] > height:
            apex, height = scan, sums[scan]
    first = last = apex
    while first > 0 and sums[first - 1] > height / 2:
        first -= 1
    while last + 1 < len(times) and sums[last + 1] > height / 2:
        last += 1
    weight = moment = 0.0
    for scan in range(first, last + 1):
        weight, moment = weight + sums[scan], moment + sums[scan] * times[scan]
    mean, reach = moment / weight, gaussian_reach(times[last] - times[first])
    while first > 0 and times[first - 1] >= mean - reach:
        first -= 1
    while last + 1 < len(times) and times[last + 1] <= mean + reach:
        last += 1
    return first, last
