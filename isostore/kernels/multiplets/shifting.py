"""Elution profiles that are shifted in time, as those of deuterium labels are.

A profile is a smooth curve times a factor for each scan (the spray's), which all channels share.
So a shifted channel's profile is the measured one times the smooth curve's ratio to itself,
shifted. The curve is a local parabola through the logarithms, and exact for a Gaussian.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner
from isostore.linear_systems import solve
from isostore.numerics import Floats

REACH = 0.7
"""Each parabola is fitted to the scans within this many peak widths (FWHM)."""
LEAST_SCANS = 3.2
"""And within at least this many scans."""
MOST_LOG_FACTOR = 4.0
"""Shifting changes a scan's value by no more than this, where the curve is extrapolated."""


@inner
def local_parabolas(times: Floats, profile: Floats, precision: Floats, fwhm_s: float) -> Floats:
    """At each scan the value, slope and half the curvature of the smooth log profile, by seconds.

    `precision` is the inverse variance of each scan's logarithm.
    """
    count = len(times)
    reach = max(REACH * fwhm_s, LEAST_SCANS * (times[-1] - times[0]) / max(count - 1, 1), 1e-3)
    logs, parabolas = np.empty(count), np.empty((count, 3))
    for scan in range(count):
        logs[scan] = np.log(profile[scan])
    normal, moments = np.empty((3, 3)), np.empty(3)
    for scan in range(count):
        s0 = s1 = s2 = s3 = s4 = t0 = t1 = t2 = 0.0
        for other in range(count):
            x = (times[other] - times[scan]) / reach
            if abs(x) < 1:
                w = (1 - x * x) ** 2 * (precision[other] + 1e-3)
                y = logs[other] - logs[scan]
                s0, s1, s2, s3, s4 = s0 + w, s1 + w * x, s2 + w * x**2, s3 + w * x**3, s4 + w * x**4
                t0, t1, t2 = t0 + w * y, t1 + w * y * x, t2 + w * y * x * x
        # A weak pull towards flatness decides where there are too few scans.
        normal[0, 0], normal[0, 1], normal[0, 2], moments[0] = s0, s1, s2, t0
        normal[1, 0], normal[1, 1], normal[1, 2], moments[1] = s1, s2 + 0.01, s3, t1
        normal[2, 0], normal[2, 1], normal[2, 2], moments[2] = s2, s3, s4 + 0.01, t2
        fitted = solve(normal, moments)
        parabolas[scan, 0], parabolas[scan, 1] = logs[scan] + fitted[0], fitted[1] / reach
        parabolas[scan, 2] = fitted[2] / reach**2
    return parabolas


@inner
def shift_factors(
    times: Floats, parabolas: Floats, shift_s: float, factors: Floats, slopes: Floats
) -> None:
    """Fill `factors` that delay a profile by `shift_s`, and their logarithms' `slopes` by it."""
    left = 0
    for scan in range(len(times)):
        time = times[scan] - shift_s
        while left + 1 < len(times) and times[left + 1] <= time:
            left += 1
        right = min(left + 1, len(times) - 1)
        is_between = times[left] < time < times[right]
        part = (time - times[left]) / (times[right] - times[left]) if is_between else 0.0
        value = slope = 0.0
        for node, weight in ((left, 1 - part), (right, part)):
            x = time - times[node]
            curve = parabolas[node, 2] if is_between else min(parabolas[node, 2], 0.0)
            value += weight * (parabolas[node, 0] + parabolas[node, 1] * x + curve * x * x)
            slope += weight * (parabolas[node, 1] + 2 * curve * x)
        change = min(max(value - parabolas[scan, 0], -MOST_LOG_FACTOR), MOST_LOG_FACTOR)
        factors[scan], slopes[scan] = np.exp(change), -slope
