"""Channels that elute apart from the reference, as those with many deuterium atoms do."""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner
from isostore.kernels.multiplets import extraction, quantities
from isostore.kernels.multiplets.batch import Records, nearest_scan
from isostore.kernels.multiplets.elution_peak import (
    MAX_EARLIER_FWHMS,
    ElutionPeak,
    shifted_peak,
    smooth_trace,
)
from isostore.kernels.multiplets.extraction import Grid
from isostore.kernels.multiplets.templates import Templates
from isostore.numerics import Floats

MIN_OWN_PEAK_HEIGHT, MIN_OWN_PROFILE_HEIGHT = 3.0, 15.0
"""In noise levels over all its isotopes, the least height of a channel's peak that is believed, and
of one that can give the channel's profile."""
APART_FWHMS = 0.5
"""A channel that elutes this far from the reference or the expected time gets its own profile."""


@inner
def own_peaks(
    grid: Grid,
    templates: Templates,
    traces: Floats,
    channels: Records,
    reference: int,
    peak: ElutionPeak,
    shifts: Floats,
    noise_level: float,
) -> list[ElutionPeak]:
    """For each channel its own peak, if it is far from the reference's or the expected one."""
    peaks, none = [], ElutionPeak(0, -1, 0.0, 0.0, 0.0, 0.0, 0.0, False)
    for c in range(len(channels)):
        own, extra = none, channels[c]["deuterium"] - channels[reference]["deuterium"]
        if extra != 0 and peak.fwhm_s > 0:
            seen = extraction.seen_twice(grid, templates.share[c])
            smooth = smooth_trace(grid.rt_s, seen, peak.fwhm_s)
            least = MIN_OWN_PEAK_HEIGHT * noise_level
            own = shifted_peak(grid.rt_s, smooth, peak, extra, (shifts[c, 0], shifts[c, 1]), least)
        is_apart = own.last >= 0 and not (own.is_cut and peak.is_cut)
        lag_s = own.centre_s - peak.centre_s
        is_apart &= max(abs(lag_s), abs(lag_s - shifts[c, 0])) > APART_FWHMS * peak.fwhm_s
        peaks.append(own if is_apart else none)
        if is_apart:
            for row in (c, reference):
                for scan, amount in enumerate(extraction.seen_twice(grid, templates.share[row])):
                    traces[row, scan] = max(traces[row, scan], amount)
    return peaks


@inner
def scan_span(
    times: Floats, peaks: list[ElutionPeak], peak: ElutionPeak, shifts: Floats
) -> tuple[int, int]:
    """The range of scans that holds every channel's peak, as found or else as expected."""
    first, last = peak.first, peak.last
    for c, own in enumerate(peaks):
        if own.last >= 0:
            first, last = min(first, own.first), max(last, own.last)
        elif shifts[c, 0] != 0:
            first = min(first, nearest_scan(times, times[peak.first] + shifts[c, 0]))
            last = max(last, nearest_scan(times, times[peak.last] + shifts[c, 0]))
    return first, last + 1


@inner
def withhold_bounds(
    amounts: Records,
    grid: Grid,
    templates: Templates,
    channels: Records,
    reference: int,
    peak: ElutionPeak,
    area_s: float,
) -> None:
    """Give no upper limit for a channel that may be a taller peak at an unlikely time shift.

    `area_s` is the area of the ion's peak over its height.
    """
    for c in range(len(amounts)):
        if (
            channels[c]["deuterium"] != channels[reference]["deuterium"]
            and amounts[c]["upper_limit"] > 0
        ):
            most = quantities.MAX_UNEXPLAINED * amounts[c]["upper_limit"] / area_s
            smooth = smooth_trace(
                grid.rt_s, extraction.seen_twice(grid, templates.share[c]), peak.fwhm_s
            )
            for scan in range(len(smooth)):
                is_near = abs(grid.rt_s[scan] - peak.apex_s) <= MAX_EARLIER_FWHMS * peak.fwhm_s
                if is_near and smooth[scan] > most:
                    amounts[c]["upper_limit"] = np.nan
