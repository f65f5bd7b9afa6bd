"""The values that the envelope fit starts from, read from each channel's chromatogram."""

from __future__ import annotations

import math

import numpy as np

from isostore.compiling import inner
from isostore.kernels.loops import weighted_quantile
from isostore.kernels.multiplets import extraction
from isostore.kernels.multiplets.elution_peak import ElutionPeak
from isostore.kernels.multiplets.model import FIXED_PRECISION, F, Model
from isostore.numerics import Floats

AGREEMENT_POWER = 3
"""In the starting ratios, a scan's weight is sqrt(intensity) * agreement ** this."""
LIGHT_TAIL_ERROR = 0.1
"""The error, relative to the light channel, of subtracting its isotopes from the 18O peaks."""
MIN_LIGHT_SHARE, MIN_TWO_18O_SHARE = 0.25, 0.1
"""Subtracting overlaps leaves at least these shares of the starting amounts of an 18O pair."""
OUTSIDE_SHARE = 0.002
"""Outside its own peak, a channel that elutes apart is taken to have this share of its height."""


@inner
def set_start_profile(profile: Floats, trace: Floats, noise_level: float) -> None:
    """Start the profile from the reference's chromatogram. Unseen, it is half the noise level."""
    for scan in range(len(profile)):
        profile[scan] = max(trace[scan], noise_level / 2)


@inner
def set_start_amounts(
    model: Model,
    shares: Floats,
    traces: Floats,
    agreement: Floats,
    first: int,
    reference: int,
    noise_level: float,
) -> None:
    """Start the amounts from each channel's median ratio to the profile."""
    count, tallest = len(model.profile), noise_level
    ratios, weights, amounts = np.zeros(count), np.zeros(count), np.zeros(len(traces))
    for scan in range(count):
        weights[scan] = math.sqrt(model.profile[scan]) * agreement[first + scan] ** AGREEMENT_POWER
        tallest = max(tallest, model.profile[scan])
    for row in range(len(traces)):
        for scan in range(count):
            ratios[scan] = traces[row, first + scan] / model.profile[scan]
        median = 1.0 if row == reference else weighted_quantile(ratios, weights, 0.5)
        amounts[row] = max(median, noise_level / tallest)
    if len(amounts) > len(model.shares):
        model.parameters[F] = _estimate_exchange(amounts, shares, model.prior_mean[F])
    for c in range(len(model.shares)):
        model.parameters[c] = amounts[c] / amounts[reference]
    for scan in range(count):
        model.profile[scan] *= amounts[reference]


@inner
def follow_own_profile(
    model: Model,
    traces: Floats,
    first: int,
    reference: int,
    peak: ElutionPeak,
    channel: int,
    own: ElutionPeak,
    is_tall: bool,
) -> None:
    """Start a channel that elutes apart from the reference at its own peak.

    Peaks that far apart differ in shape too. So a tall one keeps its own chromatogram as its
    profile, and only a weak one is fitted as the reference's, shifted.
    """
    shift = len(model.shares) + channel
    model.parameters[channel] = own.height / peak.height
    model.parameters[shift] = own.centre_s - peak.centre_s
    if not is_tall:
        distance_s = abs(model.parameters[shift] - model.prior_mean[shift])
        model.prior_precision[shift] = min(model.prior_precision[shift], distance_s**-2)
        return
    model.prior_precision[shift] = FIXED_PRECISION
    for scan in range(len(model.profile)):
        below = _relative_height(traces[reference], first + scan, peak)
        model.profile[scan] = below * peak.height
        model.shift_factor[channel, scan] = (
            _relative_height(traces[channel], first + scan, own) / below
        )


@inner
def _relative_height(trace: Floats, scan: int, peak: ElutionPeak) -> float:
    is_inside = peak.first <= scan <= peak.last
    return max(trace[scan] / peak.height * is_inside, OUTSIDE_SHARE)


@inner
def _estimate_exchange(amounts: Floats, shares: Floats, prior_f: float) -> float:
    """Estimate a starting f from the amounts of an 18O pair's isotopologues.

    With n1 and n2 the amounts with one and two 18O, f = 2 n2 / (2 n2 + n1), shrunk toward
    `prior_f`. The first two `amounts` are replaced by those of the light and the heavy sample. A
    fit that started from the run's f could mistake the peptide with one 18O for interference.
    """
    light, two, one = amounts[0], amounts[1], amounts[2]
    one = max(one - light * extraction.overlap(shares[0], shares[2]), 0.0)
    tails = light * extraction.overlap(shares[0], shares[1])
    two = max(two - tails - one * extraction.overlap(shares[2], shares[1]), MIN_TWO_18O_SHARE * two)
    prior_weight = LIGHT_TAIL_ERROR * light
    f = (2 * two + prior_weight * prior_f) / (2 * two + one + prior_weight)
    amounts[1] = (two + one) / (f * (2 - f))
    amounts[0] = max(light - amounts[1] * (1 - f) ** 2, MIN_LIGHT_SHARE * light)
    return f
