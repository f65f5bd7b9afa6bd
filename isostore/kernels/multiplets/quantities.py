"""Intensities, standard errors and measures of quality, computed from a fitted envelope model."""

from __future__ import annotations

import math

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.compiling import inner
from isostore.kernels.multiplets.batch import Records, scan_duration
from isostore.kernels.multiplets.extraction import Grid
from isostore.kernels.multiplets.model import Model
from isostore.kernels.multiplets.robust_weights import NoiseModel, bin_variance
from isostore.kernels.multiplets.templates import Templates, find_bin
from isostore.linear_systems import solve
from isostore.numerics import Floats

DETECTION_SE = 2.0
"""A channel is detected if its amount is this many standard errors above zero."""
DETECTION_PEAKS = 8
"""A channel is also detected if it explains this many peaks, however uncertain their heights are,
and more than `MIN_CLEAN_SHARE` of its signal is free of interference."""
MIN_CLEAN_SHARE = 0.5
MIN_EXPLAINED_SHARE = 0.25
"""A peak counts for a channel whose fitted intensity is more than this share of it."""
INTERFERENCE_CV = 0.2
"""The relative error that remains in a channel all of whose peaks have interference."""
NOISE_PRIOR_BINS = 6.0
"""The run's noise model counts as this many bins when an ion's own residuals are judged."""
SHIFT_CV_PER_FWHM = 0.07
"""The relative error that smoothing leaves in a ratio, per peak width of shift between channels."""


@inner
def covariance(model: Model, noise: NoiseModel) -> Floats:
    """The parameters' covariance, scaled by the bins' reduced chi-square if that exceeds 1."""
    chi_square = n_bins = NOISE_PRIOR_BINS
    weights = model.weights
    for bin in range(len(weights.clean)):
        if weights.variance[bin] < 1:  # the bin is measured to better than 100%
            square = weights.error[bin] ** 2 / bin_variance(weights, bin, noise)
            chi_square += weights.clean[bin] * square
            n_bins += weights.clean[bin]
    size = len(model.parameters)
    scale = max(chi_square / max(n_bins - len(model.shares), NOISE_PRIOR_BINS), 1.0)
    result = np.zeros((size, size))
    for p in range(size):
        unit = np.zeros(size)
        unit[p] = scale
        for q, value in enumerate(solve(model.information, unit)):
            result[p, q] = value
    return result


@inner
def area(model: Model, times: Floats, first: int) -> tuple[float, float]:
    """The area under the profile in intensity times seconds, and the variance of its logarithm."""
    total = variance = 0.0
    for scan in range(len(model.profile)):
        piece = model.profile[scan] * scan_duration(times, first + scan)
        total += piece
        variance += piece * piece / max(model.profile_precision[scan], 1.0)
    return total, variance / total**2


@inner
def goodness(model: Model, grid: Grid) -> float:
    """The goodness of fit: 1 - sum |observed - fitted| / sum (observed + fitted).

    For an unseen peak, only the part of the fitted intensity above the detection limit counts.
    """
    difference = total = 0.0
    for scan in range(len(model.profile)):
        for bin in range(model.shares.shape[1]):
            observed, expected = grid.intensity[scan, bin], model.expected[scan, bin]
            if observed == 0:
                expected = max(expected - grid.limit[scan, bin], 0.0)
            difference, total = difference + abs(observed - expected), total + observed + expected
    return 1 - difference / total


@inner
def fill_amounts(
    amounts: Records, model: Model, grid: Grid, covariance: Floats, area: tuple[float, float]
) -> None:
    """Fill in each channel's intensity or upper limit, its clean share, and its time shift."""
    count, values = len(amounts), model.parameters
    for c in range(count):
        amount, se = amounts[c], math.sqrt(covariance[c, c])
        amount["clean"] = _clean_share(model, c)
        n_peaks, max_amount = _detection_evidence(model, grid, c)
        has_clean_peaks = n_peaks >= DETECTION_PEAKS and amount["clean"] > MIN_CLEAN_SHARE
        if has_clean_peaks or (n_peaks > 0 and values[c] > DETECTION_SE * se):
            amount["intensity"] = values[c] * area[0]
            variance = (se / values[c]) ** 2 + area[1] + _interference_variance(amount["clean"])
            amount["log2_se"] = math.sqrt(variance) / math.log(2)
        elif max_amount < np.inf:
            amount["upper_limit"] = min(values[c] + DETECTION_SE * se, max_amount) * area[0]
        shift = count + c  # its parameter; the first channel's is `count`
        amount["shift_s"] = values[shift] - values[count]
        variance = covariance[shift, shift] + covariance[count, count]
        variance -= 2 * covariance[shift, count]
        amount["shift_se"] = math.sqrt(max(variance, 0.0))


@inner
def fill_ratio_errors(
    ratio_se: Floats, amounts: Records, model: Model, covariance: Floats, fwhm_s: float
) -> None:
    """Fill in the standard error of each pair's log2 ratio."""
    values = model.parameters
    for c in range(len(amounts)):
        ratio_se[c, c] = 0.0
        for r in range(c):
            variance = covariance[c, c] / values[c] ** 2 + covariance[r, r] / values[r] ** 2
            variance -= 2 * covariance[c, r] / (values[c] * values[r])
            for channel in (c, r):
                variance += _interference_variance(amounts[channel]["clean"])
            apart_s = amounts[c]["shift_s"] - amounts[r]["shift_s"]
            variance += (SHIFT_CV_PER_FWHM * apart_s / max(fwhm_s, 1e-9)) ** 2
            ratio_se[c, r] = ratio_se[r, c] = math.sqrt(max(variance, 0.0)) / math.log(2)


@inner
def _interference_variance(clean: float) -> float:
    """The relative variance from interference that the robust weights did not remove."""
    return (INTERFERENCE_CV * (1 - clean) ** 2) ** 2


@inner
def _clean_share(model: Model, channel: int) -> float:
    """The share of a channel's pattern that lies in bins without interference."""
    clean = total = 0.0
    for bin, share in enumerate(model.shares[channel]):
        trust = 1 / (1 + model.weights.extra_variance[bin] / INTERFERENCE_CV**2)
        clean, total = clean + share * trust * model.weights.clean[bin], total + share
    return clean / total


@inner
def _detection_evidence(model: Model, grid: Grid, channel: int) -> tuple[int, float]:
    """Count the peaks that a channel explains, and find the largest amount that it could have."""
    n_peaks, max_amount = 0, np.inf
    for scan in range(len(model.profile)):
        for bin in range(model.shares.shape[1]):
            unit = model.profile[scan] * model.shares[channel, bin]
            unit *= model.shift_factor[channel, scan]  # the intensity that an amount of 1 gives
            height = grid.intensity[scan, bin]
            n_peaks += 0 < MIN_EXPLAINED_SHARE * height < unit * model.parameters[channel]
            ceiling = height if height > 0 else grid.limit[scan, bin]
            if ceiling < max_amount * unit:
                max_amount = ceiling / unit
    return n_peaks, max_amount


@inner
def fill_impurity(
    amounts: Records,
    model: Model,
    templates: Templates,
    channels: Records,
    charge: int,
    impurity: Floats,
) -> None:
    """Estimate each label's impurity from the peak 1 Da below its channel, by one Newton step."""
    for c in range(len(channels)):
        atoms, mz = channels[c]["heavy_atoms"], channels[c]["mz"][0] - NEUTRON_SHIFT / charge
        bin = find_bin(templates.low_mz, templates.high_mz, len(templates.low_mz), mz)
        if atoms == 0 or bin < 0:
            continue
        slope = atoms * (1 - impurity[c]) ** atoms * channels[c]["share"][0] * model.parameters[c]
        information = score = 0.0
        for scan in range(len(model.profile)):
            change = slope * model.profile[scan] * model.shift_factor[c, scan]
            information += model.weights.weight[scan, bin] * change * change
            score += model.weights.weight[scan, bin] * change * model.weights.residual[scan, bin]
        if information > 0:
            amounts[c]["impurity"] = impurity[c] + score / information
            amounts[c]["impurity_se"] = math.sqrt(model.weights.clean[bin] / information)
