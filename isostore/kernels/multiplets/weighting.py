"""How much say each peak has in the envelope fit.

A peak's weight is its inverse variance. An unseen peak counts as below its limit, not as zero (a
censored normal, linearised about the model). Foreign peaks only add, so a peak that is too tall
loses its say sooner than one that is too short. The same test then applies to each slot over all
its scans, which finds a foreign ion that co-elutes and is too weak to show in any one scan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.kernels.multiplets.observing import Grid
from isostore.kernels.multiplets.records import inner
from isostore.kernels.traces import Floats

TOO_TALL = 2.2
"""Standard deviations above the model at which weight starts to fall, with the fourth power."""
TOO_SHORT = 2.8
"""Standard deviations below it at which weight starts to fall, with the square."""
LIMIT_CV = 0.2
"""The uncertainty of a limit of detection."""


class Noise(NamedTuple):
    """A peak of height I has the variance `constant + shot * I + relative * I**2`."""

    constant: float
    shot: float
    relative: float
    pattern: float
    """The relative variance of a slot's share, which is the same error in every scan."""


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


@inner
def weigh(grid: Grid, model: Floats, noise: Noise, weights: Weights) -> None:
    """Fill `weights` for a model of the grid."""
    for slot in range(model.shape[1]):
        offered = information = score = 0.0
        for scan in range(len(model)):
            expected = model[scan, slot]
            variance = noise.constant + (noise.shot + noise.relative * expected) * expected
            if grid.intensity[scan, slot] > 0:
                weight, residual = 1 / variance, grid.intensity[scan, slot] - expected
                say = _say(residual, weight)
            else:
                weight, residual, say = _unseen(expected, grid.limit[scan, slot], variance)
            weights.weight[scan, slot], weights.residual[scan, slot] = weight * say, residual
            weights.say[scan, slot] = say
            offered += weight * expected * expected
            information += weight * say * expected * expected
            score += weight * say * expected * residual
        kept = information / offered if offered > 0 else 1.0
        inflation = 1 + noise.pattern * information
        error = score / information if information > 0 else 0.0
        say = _say(error, information / inflation) * kept
        weights.clean[slot], weights.error[slot] = say * kept, error
        weights.variance[slot] = 1 / information
        for scan in range(len(model)):
            weights.weight[scan, slot] *= say / inflation
            weights.say[scan, slot] *= say


@inner
def _say(residual: float, precision: float) -> float:
    square = residual * residual * precision
    if residual > 0:
        return 1.0 if square < TOO_TALL**2 else (TOO_TALL**2 / square) ** 2
    return 1.0 if square < TOO_SHORT**2 else TOO_SHORT**2 / square


@inner
def _unseen(expected: float, limit: float, variance: float) -> tuple[float, float, float]:
    """The weight, residual and say of a peak known only to be below `limit`."""
    if limit == np.inf:
        return 0.0, 0.0, 1.0
    variance += (LIMIT_CV * limit) ** 2
    deviation = math.sqrt(variance)
    z = (limit - expected) / deviation
    if z > 3.5:
        return 0.0, 0.0, 1.0
    if z < -6:
        return 1 / variance, limit - expected, _say(z, 1.0)
    hazard = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return hazard * (z + hazard) / variance, -deviation / (z + hazard), _say(min(z, 0.0), 1.0)
