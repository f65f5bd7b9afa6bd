"""A plain estimate of each channel from its two tallest peaks, to check the fit against.

A robust fit can settle on a wrong amount and explain away the channel's real peaks as
interference. The plain estimate rejects nothing. In each scan it asks what amount each of the two
peaks would give, once the other channels' parts are taken off. Interference only adds signal, and
seldom to both peaks in most scans, so the lower of the two is a floor for the amount. The higher is
a ceiling.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.loops import filled, largest, weighted_quantile
from isostore.kernels.multiplets.batch import Records
from isostore.kernels.multiplets.elution_peak import ElutionPeak
from isostore.kernels.multiplets.extraction import MAJOR_PEAK_SHARE, Grid, tallest_bins
from isostore.kernels.multiplets.model import TILT, Model, fit_model
from isostore.kernels.multiplets.robust_weights import NoiseModel
from isostore.kernels.multiplets.templates import Templates
from isostore.numerics import Floats

MAX_DISAGREEMENT = 1.5
"""A fit has failed if it is by this factor below the floor, or above the ceiling."""
FLOOR_SHARE = 0.7
"""The floor holds in this share of the elution peak, which an ion that elutes beside it fails."""
MAX_SHIFTED_VARIANCE = 0.25
"""A peak whose m/z is off by so much (`Weights.extra_variance`) is mostly another ion's."""
REFIT_PATTERN_CV = 0.2
"""The systematic error of a peak in the second fit of an ion whose first has failed."""


class PlainEstimate(NamedTuple):
    """Amounts in the units of the model's, from a channel's two tallest peaks."""

    floor: float
    """It is 0 unless both peaks are there in most of the elution peak."""
    ceiling: float
    summed: float
    """From the sum of both peaks over all scans, with whatever interference they hold."""
    limit: float
    """The amount at which the emptier of the two would show more than it does."""


@inner
def checked_fit(
    model: Model,
    grid: Grid,
    templates: Templates,
    noise: NoiseModel,
    shifting: ElutionPeak | None,
    reference: int,
    amounts: Records,
) -> NoiseModel:
    """Fit the model, and check it against the plain estimates. Returns the noise model last used.

    Where they disagree, the fit starts again from them. A channel that still disagrees then takes
    the plain estimate, and is marked in `amounts`.
    """
    count = len(amounts)
    factors, start_profile, start = np.zeros(count), model.profile.copy(), model.parameters.copy()
    for attempt in range(2):
        is_refit = attempt > 0
        fit_model(model, grid, templates, noise, shifting, is_refit)
        has_failed = False
        for c in range(count):
            # The reference is judged where it was seen, in case the fit has let its profile sink.
            plain = plain_estimate(
                model, grid, c, start_profile if c == reference else model.profile
            )
            factors[c] = _correction(plain, model.parameters[c])
            has_failed |= factors[c] != 1
            if is_refit and factors[c] != 1:
                amounts[c]["disagreement"] = math.log(factors[c])
        if not has_failed:
            break
        is_restarted = not is_refit and factors[reference] != 1
        for p in range(len(start)):
            if is_restarted or (p == len(start) + TILT and not is_refit):
                model.parameters[p] = start[p]
            elif p < count:
                model.parameters[p] *= factors[p] / factors[reference]
        for scan in range(len(model.profile)):
            scaled = model.profile[scan] * factors[reference]
            model.profile[scan] = start_profile[scan] if is_restarted else scaled
        pattern = max(noise.pattern, REFIT_PATTERN_CV**2)
        noise = NoiseModel(noise.constant, noise.shot, noise.relative, pattern, noise.baseline)
    return noise


@inner
def plain_estimate(model: Model, grid: Grid, channel: int, profile: Floats) -> PlainEstimate:
    """Read a channel's amount from its peaks. Each scan counts by its height in `profile`."""
    count, amount = len(model.profile), model.parameters[channel]
    floors, ceilings, weights = filled(count, np.inf), np.zeros(count), np.zeros(count)
    observed_sum = unit_sum = 0.0
    limit = np.inf
    for bin in tallest_bins(model.own_shares[channel]):
        most_sum = squares = 0.0
        for scan in range(count):
            observed = grid.intensity[scan, bin]
            if observed == 0 and grid.limit[scan, bin] == np.inf:
                continue
            weights[scan] = profile[scan] * model.shift_factor[channel, scan]
            unit = model.profile[scan] * model.shift_factor[channel, scan]
            unit *= model.shares[channel, bin]  # the height at an amount of 1
            others = max(model.expected[scan, bin] - amount * unit, 0.0)
            # Where the other channels make most of a peak, the rest of it shows nothing.
            own = observed - others if observed > 2 * others else 0.0
            most = observed if observed > 0 else grid.limit[scan, bin]
            is_shifted = model.weights.extra_variance[bin] > MAX_SHIFTED_VARIANCE
            floors[scan] = min(floors[scan], 0.0 if is_shifted else own / unit)
            ceilings[scan] = max(ceilings[scan], most / unit)
            observed_sum, unit_sum = observed_sum + own, unit_sum + unit
            most_sum, squares = most_sum + most * unit * unit, squares + unit**3
        if squares > 0:
            limit = min(limit, most_sum / squares)
    _cap_by_other_peaks(floors, model, grid, channel)
    if unit_sum == 0:
        return PlainEstimate(0.0, np.inf, 0.0, np.inf)
    floor, ceiling = (
        weighted_quantile(floors, weights, 1 - FLOOR_SHARE),
        weighted_quantile(ceilings, weights, 0.5),
    )
    return PlainEstimate(floor, ceiling, observed_sum / unit_sum, limit)


@inner
def _cap_by_other_peaks(floors: Floats, model: Model, grid: Grid, channel: int) -> None:
    """Lower each scan's floor to what the channel's other major peaks allow, if they are seen."""
    shares = model.own_shares[channel]
    least = MAJOR_PEAK_SHARE * largest(shares)
    for bin in range(len(shares)):
        for scan in range(len(floors) if shares[bin] >= least else 0):
            if grid.intensity[scan, bin] > 0:
                unit = model.profile[scan] * model.shift_factor[channel, scan] * shares[bin]
                floors[scan] = min(floors[scan], grid.intensity[scan, bin] / unit)


@inner
def _correction(plain: PlainEstimate, amount: float) -> float:
    """The factor that brings a fitted amount to the plain estimate, or 1 if the two agree."""
    if plain.floor > MAX_DISAGREEMENT * amount:
        return plain.floor / amount
    return plain.ceiling / amount if amount > MAX_DISAGREEMENT * plain.ceiling else 1.0
