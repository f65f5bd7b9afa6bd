"""How much say each peak has in the envelope fit.

A peak's weight is its inverse variance. An unseen peak counts as below its limit, not as zero (a
censored normal, linearised about the model). Foreign peaks only add, so a peak that is too tall
loses its say sooner than one that is too short. The same test then applies to each slot over all
its scans, which finds a foreign ion that co-elutes and is too weak to show in any one scan. A slot
whose m/z is off has merged with a foreign peak, whatever its height, and is trusted less for that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.multiplets.observing import Accuracy, Grid
from isostore.kernels.multiplets.records import weighted_median
from isostore.kernels.multiplets.templates import Templates
from isostore.numerics import Floats

TOO_TALL = 2.4
"""Standard deviations above the model at which weight starts to fall, with the fourth power."""
TOO_SHORT = 2.8
"""Standard deviations below it at which weight starts to fall, with the square."""
CHANCE_SHIFT = 0.65
"""The share of the tolerance by which chance may move one peak."""
MOST_AVERAGED = 16
"""Averaging more peaks than this does not make an m/z much better."""
FAR_TOO_SHORT = 0.5
"""A slot that lacks this share of the model counts in full, even if its m/z is off."""
LIMIT_CV = 0.1
"""The uncertainty of a limit of detection."""


class Noise(NamedTuple):
    """A peak of height I has the variance `constant + shot * I + relative * I**2`."""

    constant: float
    shot: float
    relative: float
    pattern: float
    """The relative variance of a slot's share, which is the same error in every scan."""
    baseline: float
    """The variance of a height that a slot gains or loses in every scan. Orbitraps lose some."""


class Weights(NamedTuple):
    """The fit's view of the data, at the current model."""

    weight: Floats
    """By scan and slot."""
    residual: Floats
    """By scan and slot."""
    say: Floats
    """By scan and slot, the share of its weight that the tests for foreign peaks have left."""
    clean: Floats
    """By slot, the same."""
    error: Floats
    """By slot, by what share it exceeds the model."""
    variance: Floats
    """By slot, the variance that noise alone gives that share."""
    height: Floats
    """By slot, its typical height."""
    doubt: Floats
    """By slot, the variance that is added to it because its m/z is off."""


@inner
def new_weights(scans: int, slots: int) -> Weights:
    """Weights of zero."""
    cells, columns = np.zeros((3, scans, slots)), np.zeros((5, slots))
    return Weights(
        cells[0], cells[1], cells[2], columns[0], columns[1], columns[2], columns[3], columns[4]
    )


@inner
def weigh(grid: Grid, model: Floats, noise: Noise, weights: Weights) -> None:
    """Fill `weights` for a model of the grid."""
    for slot in range(model.shape[1]):
        offered = information = score = moment = 0.0
        for scan in range(len(model)):
            expected = model[scan, slot]
            variance = noise.constant + (noise.shot + noise.relative * expected) * expected
            if grid.intensity[scan, slot] > 0:
                weight, residual = 1 / variance, grid.intensity[scan, slot] - expected
                excess = residual
            else:
                weight, residual = _unseen(expected, grid.limit[scan, slot], variance)
                excess = min(grid.limit[scan, slot] - expected, 0.0)
            say = _say(excess, variance + noise.baseline + noise.pattern * expected * expected)
            weights.weight[scan, slot], weights.residual[scan, slot] = weight * say, residual
            weights.say[scan, slot] = say
            offered += weight * expected * expected
            information += weight * say * expected * expected
            moment += weight * say * expected
            score += weight * say * expected * residual
        if information < 1e-12:
            weights.clean[slot], weights.variance[slot] = 1.0, np.inf
            continue
        kept, height = information / offered, information / moment
        weights.error[slot], weights.variance[slot] = score / information, 1 / information
        weights.height[slot] = height
        variance = slot_variance(weights, slot, noise)
        say = _say(weights.error[slot], variance) * kept
        weights.clean[slot] = say * kept
        for scan in range(len(model)):
            weights.weight[scan, slot] *= say / (variance * information)
            weights.say[scan, slot] *= say


@inner
def slot_variance(weights: Weights, slot: int, noise: Noise) -> float:
    """The variance of a slot's relative error, with the parts that more scans do not lessen."""
    lasting = noise.pattern + noise.baseline / weights.height[slot] ** 2
    if weights.error[slot] > -FAR_TOO_SHORT:  # a foreign peak cannot explain a shortfall
        lasting += weights.doubt[slot]
    return weights.variance[slot] + lasting


@inner
def doubt_shifted_slots(
    grid: Grid, templates: Templates, lead: int, accuracy: Accuracy, doubt: Floats
) -> float:
    """Fill `doubt`, and return the m/z error of the leading channel in ppm.

    A foreign peak within reach that moves a centroid by the whole tolerance is most of it.
    """
    slots = len(doubt)
    mz, counts, errors, weights = np.zeros(slots), np.zeros(slots), np.zeros(slots), np.zeros(slots)
    for slot in range(slots):
        total = squares = moment = 0.0
        for scan in range(len(grid.rt_s)):
            weight = math.sqrt(grid.intensity[scan, slot])
            total, squares = total + weight, squares + weight * weight
            moment += weight * grid.mz[scan, slot]
        if total > 0:
            mz[slot], counts[slot] = moment / total, total**2 / squares
        if total > 0 and templates.share[lead, slot] > 0:
            errors[slot] = (mz[slot] / templates.mz[lead, slot] - 1) * 1e6
            weights[slot] = templates.share[lead, slot] * counts[slot]
    own, reach = weighted_median(errors, weights), 3 * accuracy.ion_sd_ppm
    scale = 1 + 1e-6 * min(max(own, accuracy.offset_ppm - reach), accuracy.offset_ppm + reach)
    for slot in range(slots):
        if counts[slot] > 0:
            at = mz[slot] / scale
            outside = max(templates.low_mz[slot] - at, at - templates.high_mz[slot], 0.0) / at
            off = outside * 1e6 / accuracy.tolerance_ppm
            chance = CHANCE_SHIFT**2 * (1 / counts[slot] + 1 / MOST_AVERAGED)
            doubt[slot] = min(2 * max(off * off - chance, 0.0), 1.0)
    return own


@inner
def _say(excess: float, variance: float) -> float:
    square, limit = excess * excess, (TOO_TALL if excess > 0 else TOO_SHORT) ** 2 * variance
    if square <= limit:
        return 1.0
    return (limit / square) ** 2 if excess > 0 else limit / square


@inner
def _unseen(expected: float, limit: float, variance: float) -> tuple[float, float]:
    """The weight and residual of a peak known only to be below `limit`."""
    variance += (LIMIT_CV * limit) ** 2
    if limit == np.inf or (limit > expected and (limit - expected) ** 2 > 9 * variance):
        return 0.0, 0.0
    deviation = math.sqrt(variance)
    z = (limit - expected) / deviation
    if z < -6:
        return 1 / variance, limit - expected
    hazard = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return hazard * (z + hazard) / variance, -deviation / (z + hazard)
