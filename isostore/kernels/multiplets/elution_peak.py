"""Find an ion's elution peak, and the peaks of its deuterated channels, which elute earlier."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.multiplets.batch import nearest_scan
from isostore.kernels.peak_picking import binomial_smoothed, half_width, peak_around
from isostore.numerics import Floats

FWHM_PER_SMOOTHING_SD = 7
"""A chromatogram is smoothed with an SD of the run's peak width over this."""
MAX_SMOOTHING_PASSES = 50
MIN_GAP_S, MIN_GAP_SCANS = 15.0, 5
"""A gap between scans is longer than these, and than the run's peak width."""
CUT_HEIGHT = 0.5
"""A peak counts as cut if the scans end where it still has this share of its height."""
MAX_EARLIER_FWHMS, MAX_LATER_FWHMS = 2.5, 0.3
"""How far from a channel the peak of one with more deuterium is sought."""
APEX_SD_FWHMS = 0.15
"""How well the apex of a chromatogram is known."""
MIN_APEX_SCORE = 0.2
"""If a peak's apex scores less than this share of the best scan, that scan was on its far flank."""
LESSER_SHIFT_LIKELIHOOD = 0.1
"""Any shift between none and the run's is at least this likely, as some peptides hardly shift."""
SHIFT_DF = 3
"""Shifts scatter about the run's as Student's t with these degrees of freedom."""


class ElutionPeak(NamedTuple):
    """The scans `first` to `last` of a chromatogram. `last` is -1 if there is no peak."""

    first: int
    last: int
    apex_s: float
    centre_s: float
    """The centroid of the part above half height."""
    height: float
    fwhm_s: float
    cut_height: float
    """The height at an end of the scans over that at the apex. 0 if the peak ends before."""
    is_cut: bool


@inner
def unbroken_stretch(times: Floats, rt_s: float, run_fwhm_s: float) -> tuple[int, int]:
    """The range of scans around `rt_s` that no gap interrupts. A peak ends at a gap, as if cut."""
    usual_s = (times[-1] - times[0]) / max(len(times) - 1, 1)
    gap_s = max(MIN_GAP_S, MIN_GAP_SCANS * usual_s, run_fwhm_s)
    first = last = nearest_scan(times, rt_s)
    while first > 0 and times[first] - times[first - 1] < gap_s:
        first -= 1
    while last + 1 < len(times) and times[last + 1] - times[last] < gap_s:
        last += 1
    return first, last + 1


@inner
def smooth_trace(times: Floats, trace: Floats, run_fwhm_s: float) -> Floats:
    """Smooth a chromatogram as suits the run's peak width."""
    scans_wide = run_fwhm_s * (len(times) - 1) / max(times[-1] - times[0], 1e-9)
    passes = int(2 * (scans_wide / FWHM_PER_SMOOTHING_SD) ** 2)
    return binomial_smoothed(trace, min(max(passes, 1), MAX_SMOOTHING_PASSES))


@inner
def peak_at(times: Floats, smooth: Floats, start: int, run_fwhm_s: float) -> ElutionPeak:
    """The peak that holds the scan `start`. A cut peak is taken to be as wide as the run's."""
    first, apex, last = peak_around(smooth, start)
    fwhm_s = half_width(times, smooth, apex, -1) + half_width(times, smooth, apex, 1)
    total = moment = 0.0
    for scan in range(first, last + 1):
        above = max(smooth[scan] - smooth[apex] / 2, 0.0)
        total, moment = total + above, moment + above * times[scan]
    cut = max(smooth[0] * (first == 0), smooth[-1] * (last == len(times) - 1)) / smooth[apex]
    if cut > CUT_HEIGHT:
        fwhm_s = max(fwhm_s, run_fwhm_s, 1e-3)
    centre_s = moment / total
    return ElutionPeak(
        first, last, times[apex], centre_s, smooth[apex], fwhm_s, cut, cut > CUT_HEIGHT
    )


@inner
def shifted_peak(
    times: Floats,
    smooth: Floats,
    reference: ElutionPeak,
    extra_deuterium: int,
    shift_s: tuple[float, float],
    least_height: float,
) -> ElutionPeak:
    """A channel's own peak, given its deuterium beyond the reference's and its shift's mean and SD.

    Each scan's height is weighted by how likely that shift is. A peak is found only if its weighted
    height is above `least_height`, so a far peak must be taller than a near one.
    """
    mean_s, sd_s = shift_s[0], np.hypot(shift_s[1], APEX_SD_FWHMS * reference.fwhm_s)
    earlier = MAX_EARLIER_FWHMS if extra_deuterium > 0 else MAX_LATER_FWHMS
    later = MAX_EARLIER_FWHMS if extra_deuterium < 0 else MAX_LATER_FWHMS
    best, best_score = -1, least_height
    for scan in range(len(times)):
        lag_s = times[scan] - reference.apex_s
        if -earlier <= lag_s / reference.fwhm_s <= later:
            score = smooth[scan] * _likelihood(lag_s, mean_s, sd_s)
            if score > best_score:
                best, best_score = scan, score
    if best >= 0:
        peak = peak_at(times, smooth, best, reference.fwhm_s)
        lag_s = peak.apex_s - reference.apex_s
        is_likely = peak.height * _likelihood(lag_s, mean_s, sd_s) >= MIN_APEX_SCORE * best_score
        if is_likely and -earlier <= lag_s / reference.fwhm_s <= later:
            return peak
    return ElutionPeak(0, -1, 0.0, 0.0, 0.0, 0.0, 0.0, False)


@inner
def _likelihood(lag_s: float, mean_s: float, sd_s: float) -> float:
    """How likely a shift is, relative to the run's mean shift."""
    density = (1 + ((lag_s - mean_s) / sd_s) ** 2 / SHIFT_DF) ** (-(SHIFT_DF + 1) / 2)
    is_lesser = min(mean_s, 0.0) <= lag_s <= max(mean_s, 0.0)
    return max(density, LESSER_SHIFT_LIKELIHOOD * is_lesser)
