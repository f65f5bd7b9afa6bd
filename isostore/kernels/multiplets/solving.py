"""The envelope model of one ion, and its fit by reweighted Gauss-Newton steps.

    peak(scan, slot) = profile(scan) * sum of amount * template(slot) * shift factor(scan)

The sum is over channels. The parameters are each channel's amount, then each channel's shift in
seconds, then f of 18O. The leading channel's amount is 1 and its shift 0. The profile is free in
every scan, and is eliminated from each step, so that a step solves only a few equations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.multiplets.observing import Grid
from isostore.kernels.multiplets.shifting import local_parabolas, shift_factors
from isostore.kernels.multiplets.templates import Templates, mix_forms
from isostore.kernels.multiplets.weighting import Noise, Weights, new_weights, weigh
from isostore.linear_systems import solve
from isostore.numerics import Floats

SLACK = (0.3, 0.12, 0.04)
"""Relative error that is added in the first steps, while the model is too rough to judge peaks."""
MOST_STEPS = 14
SETTLED = 0.05
"""The fit ends when a step moves the parameters by fewer standard errors than this."""
FIXED = 1e30
"""The precision of a parameter that does not move."""
LEAST_F = 0.05


class Model(NamedTuple):
    """The state of a fit."""

    parameters: Floats
    prior_mean: Floats
    prior_precision: Floats
    profile: Floats
    """By scan."""
    profile_precision: Floats
    """By scan, the inverse variance of the profile's logarithm."""
    shares: Floats
    """By channel and slot."""
    factors: Floats
    """By channel and scan, what shifts the profile."""
    expected: Floats
    """By scan and slot."""
    information: Floats
    """The inverse covariance of the parameters."""
    weights: Weights


@inner
def new_model(scans: int, slots: int, channels: int) -> Model:
    """A model to fill with starting values and priors. Nothing is shifted, and all is fixed."""
    size, cells = 2 * channels + 1, (scans, slots)
    return Model(
        np.zeros(size),
        np.zeros(size),
        np.full(size, FIXED),
        np.zeros(scans),
        np.full(scans, 1.0),
        np.zeros((channels, slots)),
        np.full((channels, scans), 1.0),
        np.zeros(cells),
        np.zeros((size, size)),
        new_weights(scans, slots),
    )


@inner
def fit_model(model: Model, grid: Grid, templates: Templates, noise: Noise, fwhm_s: float) -> None:
    """Improve a model until it settles."""
    channels, size = len(model.shares), len(model.parameters)
    f_slopes, shift_slopes = np.zeros(model.shares.shape[1]), np.zeros(model.factors.shape)
    by_scan = np.zeros((len(model.profile), size + 1))
    for step in range(MOST_STEPS):
        mix_forms(templates, model.parameters[-1], model.shares, f_slopes)
        _shift_channels(model, grid.rt_s, fwhm_s, shift_slopes)
        for scan in range(len(model.profile)):
            for slot in range(len(f_slopes)):
                total = 0.0
                for c in range(channels):
                    total += model.parameters[c] * model.shares[c, slot] * model.factors[c, scan]
                model.expected[scan, slot] = total * model.profile[scan]
        slack = SLACK[step] ** 2 if step < len(SLACK) else 0.0
        loose = Noise(noise[0], noise[1], noise.relative, noise.pattern + slack, noise.baseline)
        weigh(grid, model.expected, loose, model.weights)
        gradient = _normal_equations(model, f_slopes, shift_slopes, by_scan)
        if _take_step(model, gradient, by_scan, fwhm_s) < SETTLED**2 and slack == 0:
            break


@inner
def _shift_channels(model: Model, times: Floats, fwhm_s: float, slopes: Floats) -> None:
    channels = len(model.shares)
    parabolas = np.zeros((0, 3))
    for c in range(channels):
        if model.prior_precision[channels + c] < FIXED:
            if len(parabolas) == 0:
                parabolas = local_parabolas(times, model.profile, model.profile_precision, fwhm_s)
            shift_s = model.parameters[channels + c]
            shift_factors(times, parabolas, shift_s, model.factors[c], slopes[c])


@inner
def _normal_equations(
    model: Model, f_slopes: Floats, shift_slopes: Floats, by_scan: Floats
) -> Floats:
    """Fill the information matrix and return the gradient, both with the profile eliminated.

    `by_scan` gets each scan's regression of the derivatives, and last of the residuals, on it.
    """
    channels, size = len(model.shares), len(model.parameters)
    free, count = np.zeros(size + 1, np.int64), 0
    for p in range(size + 1):
        if p == size or model.prior_precision[p] < FIXED:
            free[count], count = p, count + 1
    row, sums = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    for scan in range(len(model.profile)):
        precision = 1e-9
        for p in range(size + 1):
            by_scan[scan, p] = 0.0
        for slot in range(len(f_slopes)):
            weight, expected = model.weights.weight[scan, slot], model.expected[scan, slot]
            if weight == 0:
                continue
            for c in range(channels):
                row[c] = model.profile[scan] * model.shares[c, slot] * model.factors[c, scan]
                row[channels + c] = row[c] * model.parameters[c] * shift_slopes[c, scan]
            row[size - 1] = model.profile[scan] * model.parameters[channels - 1] * f_slopes[slot]
            row[size] = model.weights.residual[scan, slot]
            precision += weight * expected * expected
            for i in range(count):
                weighted = weight * row[free[i]]
                by_scan[scan, free[i]] += weighted * expected
                for j in range(i + 1):
                    sums[free[i], free[j]] += weighted * row[free[j]]
        model.profile_precision[scan] = precision
        for i in range(count):
            moment = by_scan[scan, free[i]]
            by_scan[scan, free[i]] /= precision
            for j in range(i + 1):
                sums[free[i], free[j]] -= moment * by_scan[scan, free[j]]

    gradient = np.zeros(size)
    for p in range(size):
        for q in range(p + 1):
            model.information[p, q] = model.information[q, p] = sums[p, q]
        model.information[p, p] += model.prior_precision[p]
        pull = model.prior_precision[p] * (model.prior_mean[p] - model.parameters[p])
        gradient[p] = sums[size, p] + pull if model.prior_precision[p] < FIXED else 0.0
    return gradient


@inner
def _take_step(model: Model, gradient: Floats, by_scan: Floats, fwhm_s: float) -> float:
    """Move the parameters within their bounds, then the profile. Returns the squared length."""
    channels, size = len(model.shares), len(model.parameters)
    matrix, vector = model.information.copy(), gradient.copy()
    step = gradient
    for _ in range(size):
        step, is_inside = solve(matrix, vector), True
        for p in range(size):
            value = model.parameters[p]
            if p < channels:
                low, high = -0.75 * value, 9 * value
            elif p < size - 1:
                low, high = -fwhm_s / 4, fwhm_s / 4
            else:
                low, high = LEAST_F - value, 1 - value
            if matrix[p, p] < FIXED and not low <= step[p] <= high:
                matrix[p, p], vector[p] = FIXED, FIXED * (high if step[p] > high else low)
                is_inside = False
        if is_inside:
            break
    length = 0.0
    for p in range(size):
        if model.prior_precision[p] < FIXED:
            model.parameters[p] += step[p]
            length += step[p] * gradient[p]
    for scan in range(len(model.profile)):
        change = by_scan[scan, size]
        for p in range(size):
            change -= by_scan[scan, p] * step[p]
        model.profile[scan] *= min(max(1 + change, 0.3), 3.0)
    return abs(length)
