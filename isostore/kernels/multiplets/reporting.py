"""Reading amounts, standard errors and measures of quality off a fitted envelope model."""

from __future__ import annotations

import math

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.compiling import inner
from isostore.kernels.multiplets.observing import Grid
from isostore.kernels.multiplets.records import Records, duration
from isostore.kernels.multiplets.solving import Model
from isostore.kernels.multiplets.templates import Templates, slot_of
from isostore.kernels.multiplets.weighting import Noise, slot_variance
from isostore.linear_systems import solve
from isostore.numerics import Floats

DETECTED = 2.0
"""A channel is detected if its amount is this many standard errors above zero."""
PLAINLY_SEEN = 8
"""Or if it explains this many clean peaks, however uncertain their heights are."""
UNSEEN_INTERFERENCE = 0.2
"""The relative error that is left in a channel whose every peak met a foreign one."""
TRUST_IN_NOISE = 6.0
"""The run's noise model counts as this many slots, against the misfit of one ion."""
SHIFTING_ERROR = 0.07
"""The relative error that smoothing leaves in a ratio, for each peak width between the channels."""


@inner
def covariance(model: Model, noise: Noise) -> Floats:
    """The parameters' covariance, raised if this ion fits worse than the run's noise explains."""
    misfit = slots = TRUST_IN_NOISE
    weights = model.weights
    for slot in range(len(weights.clean)):
        if weights.variance[slot] < 1:
            square = weights.error[slot] ** 2 / slot_variance(weights, slot, noise)
            misfit, slots = misfit + weights.clean[slot] * square, slots + weights.clean[slot]
    size = len(model.parameters)
    scale = max(misfit / max(slots - len(model.shares), TRUST_IN_NOISE), 1.0)
    result = np.zeros((size, size))
    for p in range(size):
        unit = np.zeros(size)
        unit[p] = scale
        for q, value in enumerate(solve(model.information, unit)):
            result[p, q] = value
    return result


@inner
def area(model: Model, times: Floats, first: int) -> tuple[float, float]:
    """The area under the profile, and the variance of its logarithm."""
    total = variance = 0.0
    for scan in range(len(model.profile)):
        piece = model.profile[scan] * duration(times, first + scan)
        total += piece
        variance += piece * piece / max(model.profile_precision[scan], 1.0)
    return total, variance / total**2


@inner
def goodness(model: Model, grid: Grid) -> float:
    """1 - sum |observed - fitted| / sum (observed + fitted), where unseen is not zero."""
    difference = total = 0.0
    for scan in range(len(model.profile)):
        for slot in range(model.shares.shape[1]):
            seen, expected = grid.intensity[scan, slot], model.expected[scan, slot]
            if seen == 0:
                expected = max(expected - grid.limit[scan, slot], 0.0)
            difference, total = difference + abs(seen - expected), total + seen + expected
    return 1 - difference / total


@inner
def report_amounts(
    amounts: Records, model: Model, grid: Grid, covariance: Floats, area: tuple[float, float]
) -> None:
    """Fill in each channel's intensity or upper limit, how clean it is, and its shift."""
    count, values = len(amounts), model.parameters
    for c in range(count):
        amount, se = amounts[c], math.sqrt(covariance[c, c])
        amount["clean"] = _clean_share(model, c)
        seen, hidden = _evidence(model, grid, c)
        is_plain = seen >= PLAINLY_SEEN and amount["clean"] > 0.5
        if is_plain or (seen > 0 and values[c] > DETECTED * se):
            amount["intensity"] = values[c] * area[0]
            variance = (se / values[c]) ** 2 + area[1] + _risk(amount["clean"])
            amount["log2_se"] = math.sqrt(variance) / math.log(2)
        elif hidden < np.inf:
            amount["upper_limit"] = min(values[c] + DETECTED * se, hidden) * area[0]
        own = count + c
        amount["shift_s"] = values[own] - values[count]
        variance = covariance[own, own] + covariance[count, count] - 2 * covariance[own, count]
        amount["shift_se"] = math.sqrt(max(variance, 0.0))


@inner
def report_ratio_errors(
    ratio_se: Floats, amounts: Records, model: Model, covariance: Floats, fwhm_s: float
) -> None:
    """Fill in the standard error of each pair's log2 ratio."""
    values = model.parameters
    for c in range(len(amounts)):
        ratio_se[c, c] = 0.0
        for r in range(c):
            variance = covariance[c, c] / values[c] ** 2 + covariance[r, r] / values[r] ** 2
            variance -= 2 * covariance[c, r] / (values[c] * values[r])
            variance += _risk(amounts[c]["clean"]) + _risk(amounts[r]["clean"])
            apart_s = amounts[c]["shift_s"] - amounts[r]["shift_s"]
            variance += (SHIFTING_ERROR * apart_s / max(fwhm_s, 1e-9)) ** 2
            ratio_se[c, r] = ratio_se[r, c] = math.sqrt(max(variance, 0.0)) / math.log(2)


@inner
def _risk(clean: float) -> float:
    return (UNSEEN_INTERFERENCE * (1 - clean) ** 2) ** 2


@inner
def _clean_share(model: Model, channel: int) -> float:
    clean = total = 0.0
    for slot, share in enumerate(model.shares[channel]):
        trust = 1 / (1 + model.weights.doubt[slot] / UNSEEN_INTERFERENCE**2)
        clean, total = clean + share * trust * model.weights.clean[slot], total + share
    return clean / total


@inner
def _evidence(model: Model, grid: Grid, channel: int) -> tuple[int, float]:
    """How many peaks a channel explains a fair part of, and the most that could go unnoticed."""
    seen, hidden = 0, np.inf
    for scan in range(len(model.profile)):
        for slot in range(model.shares.shape[1]):
            unit = model.profile[scan] * model.shares[channel, slot] * model.factors[channel, scan]
            height = grid.intensity[scan, slot]
            seen += 0 < height < 4 * unit * model.parameters[channel]
            ceiling = height if height > 0 else grid.limit[scan, slot]
            if ceiling < hidden * unit:
                hidden = ceiling / unit
    return seen, hidden


@inner
def report_impurity(
    amounts: Records,
    model: Model,
    templates: Templates,
    channels: Records,
    charge: int,
    impurity: Floats,
) -> None:
    """The impurity that would explain the peak 1 Da below each channel, by one Newton step."""
    for c in range(len(channels)):
        atoms, mz = channels[c]["heavy_atoms"], channels[c]["mz"][0] - NEUTRON_SHIFT / charge
        slot = slot_of(templates.low_mz, templates.high_mz, len(templates.low_mz), mz)
        if atoms == 0 or slot < 0:
            continue
        slope = atoms * (1 - impurity[c]) ** atoms * channels[c]["share"][0] * model.parameters[c]
        information = score = 0.0
        for scan in range(len(model.profile)):
            change = slope * model.profile[scan] * model.factors[c, scan]
            information += model.weights.weight[scan, slot] * change * change
            score += model.weights.weight[scan, slot] * change * model.weights.residual[scan, slot]
        if information > 0:
            amounts[c]["impurity"] = impurity[c] + score / information
            amounts[c]["impurity_se"] = math.sqrt(model.weights.clean[slot] / information)
