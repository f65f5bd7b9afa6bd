"""The envelope model of one ion, and its fit by iteratively reweighted Gauss-Newton steps.

    intensity(scan, bin) = profile(scan) * sum of amount * share(bin) * shift_factor(scan)

The sum is over the channels. The parameters are each channel's amount, then each channel's time
shift in seconds, then the tilt of the isotope patterns, then f, the share of exchanged oxygens for
18O. The reference channel has amount 1 and shift 0. The elution profile is free in every scan. It
is eliminated from the normal equations (a Schur complement), so that a step solves only a few.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.loops import filled
from isostore.kernels.multiplets.elution_peak import ElutionPeak
from isostore.kernels.multiplets.extraction import Grid, tallest_bins
from isostore.kernels.multiplets.robust_weights import (
    NoiseModel,
    Weights,
    new_weights,
    update_weights,
)
from isostore.kernels.multiplets.templates import Templates, mix_isotopologues
from isostore.kernels.multiplets.time_shifts import (
    fill_shift_factors,
    gaussian_parabolas,
    local_parabolas,
)
from isostore.linear_systems import solve
from isostore.numerics import Floats

TILT, F = -2, -1
"""The positions of the last two parameters."""
WARM_UP_CV = (0.3, 0.12, 0.04)
"""A relative error added in the first steps, while the model is too rough to tell outliers."""
MAX_STEPS = 14
CONVERGED_STEP_SE = 0.05
"""The fit ends when a step moves the parameters by fewer standard errors than this."""
FIXED_PRECISION = 1e30
"""The prior precision (inverse variance) that holds a parameter fixed."""
MIN_F = 0.05
"""The lowest share of exchanged oxygens that the fit may reach."""
AMOUNT_STEP = (-0.75, 9.0)
"""The range of one step in an amount, relative to that amount."""
MAX_SHIFT_STEP_FWHM = 0.25
"""One step moves a channel's time shift by at most this many peak widths."""
MAX_TILT_STEP = 0.2
IMPURITY_PEAK_CV = 0.5
"""The relative error of a peak that only a label's impurity makes."""
MAX_PATTERN_VARIANCE = 25.0
"""A bin with this relative variance has no influence to speak of."""
PROFILE_STEP = (0.3, 3.0)
"""The range of the factor by which one step changes the profile in a scan."""


class Model(NamedTuple):
    """The state of a fit."""

    parameters: Floats
    prior_mean: Floats
    prior_precision: Floats
    profile: Floats
    """By scan, the intensity of the reference channel over all its isotopes."""
    profile_precision: Floats
    """By scan, the inverse variance of the profile's logarithm."""
    shares: Floats
    """By channel and bin, the share of the channel's signal."""
    own_shares: Floats
    """The same, without the peaks that only the label's impurity makes."""
    shift_factor: Floats
    """By channel and scan, the time-shifted profile divided by the profile."""
    expected: Floats
    """By scan and bin, the fitted intensity."""
    information: Floats
    """The inverse covariance of the parameters."""
    shift_slopes: Floats
    """By channel and scan, the derivative of the shift factor's logarithm by the shift."""
    by_scan: Floats
    """By scan and parameter, how much the profile's logarithm falls as the parameter rises."""
    weights: Weights


@inner
def new_model(scans: int, n_bins: int, channels: int) -> Model:
    """Allocate a model with all parameters fixed, to be given starting values and priors."""
    size, cells = 2 * channels + 2, (scans, n_bins)
    return Model(
        np.zeros(size),
        np.zeros(size),
        filled(size, FIXED_PRECISION),
        np.zeros(scans),
        filled(scans, 1.0),
        np.zeros((channels, n_bins)),
        np.zeros((channels, n_bins)),
        filled(channels * scans, 1.0).reshape(channels, scans),
        np.zeros(cells),
        np.zeros((size, size)),
        np.zeros((channels, scans)),
        np.zeros((scans, size + 1)),
        new_weights(scans, n_bins),
    )


@inner
def fit_model(
    model: Model,
    grid: Grid,
    templates: Templates,
    noise: NoiseModel,
    shifting: ElutionPeak | None,
    is_restricted: bool,
) -> None:
    """Update the weights and the parameters in turn until the fit converges.

    A restricted fit uses only the two tallest bins of each channel. `shifting` is the elution peak,
    or None if no channel can be shifted in time.
    """
    channels, n_bins = model.shares.shape
    fwhm_s = 0.0 if shifting is None else shifting.fwhm_s
    share_slopes = np.zeros((channels + 1, n_bins))
    constant, shot, relative, pattern, baseline = noise
    for step in range(MAX_STEPS):
        f, tilt = model.parameters[F], model.parameters[TILT]
        mix_isotopologues(templates, f, tilt, model.shares, share_slopes)
        if shifting is not None:
            _shift_channels(model, grid.rt_s, shifting)
        for scan in range(len(model.profile)):
            for bin in range(n_bins):
                total = 0.0
                for c in range(channels):
                    share = model.shares[c, bin]
                    total += model.parameters[c] * share * model.shift_factor[c, scan]
                model.expected[scan, bin] = total * model.profile[scan]
        warm_up = WARM_UP_CV[step] ** 2 if step < len(WARM_UP_CV) else 0.0
        _scale_pattern_errors(model, templates, pattern + warm_up, is_restricted)
        widened = NoiseModel(constant, shot, relative, pattern + warm_up, baseline)
        update_weights(grid, model.expected, widened, model.weights)
        gradient = _normal_equations(model, share_slopes)
        if _take_step(model, gradient, fwhm_s) < CONVERGED_STEP_SE**2 and warm_up == 0:
            break


@inner
def _scale_pattern_errors(
    model: Model, templates: Templates, pattern: float, is_restricted: bool
) -> None:
    """Give each bin its systematic variance, as a multiple of `pattern`.

    In real scans a peak of a quarter of its channel's height is off by about twice as much as the
    tallest. So the relative variance is inverse to the share, and the fit leans on the tall peaks
    as a plain sum of peaks does.
    """
    channels, n_bins = model.shares.shape
    totals, variances = np.zeros(n_bins), np.zeros(n_bins)
    is_tallest = np.zeros(n_bins)
    for c in range(channels):
        for bin in range(n_bins):
            model.own_shares[c, bin] = model.shares[c, bin] * (templates.isotope[c, bin] > -0.5)
        top, second = tallest_bins(model.own_shares[c])
        is_tallest[top] = is_tallest[second] = 1.0
        for bin in range(n_bins):
            height = model.parameters[c] * model.shares[c, bin]
            totals[bin] += height
            variances[bin] += pattern * height * model.parameters[c] * model.shares[c, top]
            if model.own_shares[c, bin] == 0:
                variances[bin] += (IMPURITY_PEAK_CV * height) ** 2
    for bin in range(n_bins):
        is_used = totals[bin] > 0 and (is_tallest[bin] > 0 or not is_restricted)
        variance = variances[bin] / totals[bin] ** 2 if is_used else np.inf
        model.weights.pattern_scale[bin] = min(variance, MAX_PATTERN_VARIANCE) / pattern


@inner
def _shift_channels(model: Model, times: Floats, peak: ElutionPeak) -> None:
    """Update the shift factors and their slopes, for the channels whose shift is free."""
    channels = len(model.shares)
    parabolas = np.zeros((0, 3))
    for c in range(channels):
        if model.prior_precision[channels + c] < FIXED_PRECISION:
            if len(parabolas) == 0 and peak.is_cut:
                parabolas = gaussian_parabolas(times, peak.apex_s, peak.fwhm_s)
            elif len(parabolas) == 0:
                precision = model.profile_precision
                parabolas = local_parabolas(times, model.profile, precision, peak.fwhm_s)
            shift_s, factors = model.parameters[channels + c], model.shift_factor[c]
            fill_shift_factors(times, parabolas, shift_s, factors, model.shift_slopes[c])


@inner
def _normal_equations(model: Model, share_slopes: Floats) -> Floats:
    """Fill the information matrix and return the gradient, both with the profile eliminated.

    Within each scan, the derivative by each parameter is regressed on the fitted intensities, and
    so are the residuals. `by_scan` is filled with these coefficients, the residuals' in its last
    column. `_take_step` updates the profile from them.
    """
    channels, size = len(model.shares), len(model.parameters)
    by_scan = model.by_scan
    # The columns in use: the free parameters, and last the residuals.
    free, n_free = np.zeros(size + 1, np.int64), 0
    for p in range(size + 1):
        if p == size or model.prior_precision[p] < FIXED_PRECISION:
            free[n_free], n_free = p, n_free + 1
    row, sums = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    for scan in range(len(model.profile)):
        precision = 1e-9
        for p in range(size + 1):
            by_scan[scan, p] = 0.0
        for bin in range(model.shares.shape[1]):
            weight, expected = model.weights.weight[scan, bin], model.expected[scan, bin]
            if weight == 0:
                continue
            row[size + TILT] = 0.0
            for c in range(channels):
                elution = model.profile[scan] * model.shift_factor[c, scan]
                row[c] = elution * model.shares[c, bin]
                row[channels + c] = row[c] * model.parameters[c] * model.shift_slopes[c, scan]
                row[size + TILT] += elution * model.parameters[c] * share_slopes[c, bin]
            heavy = model.profile[scan] * model.parameters[channels - 1]
            row[size + F] = heavy * share_slopes[channels, bin]
            row[size] = model.weights.residual[scan, bin]
            precision += weight * expected * expected
            for i in range(n_free):
                weighted = weight * row[free[i]]
                by_scan[scan, free[i]] += weighted * expected
                for j in range(i + 1):
                    sums[free[i], free[j]] += weighted * row[free[j]]
        model.profile_precision[scan] = precision
        for i in range(n_free):
            moment = by_scan[scan, free[i]]
            by_scan[scan, free[i]] /= precision
            for j in range(i + 1):
                sums[free[i], free[j]] -= moment * by_scan[scan, free[j]]

    gradient = np.zeros(size)
    for p in range(size):
        for q in range(p + 1):
            model.information[p, q] = model.information[q, p] = sums[p, q]
        model.information[p, p] += model.prior_precision[p]
        from_prior = model.prior_precision[p] * (model.prior_mean[p] - model.parameters[p])
        if model.prior_precision[p] < FIXED_PRECISION:
            gradient[p] = sums[size, p] + from_prior
    return gradient


@inner
def _take_step(model: Model, gradient: Floats, fwhm_s: float) -> float:
    """Move the parameters within their bounds, and then the profile.

    Returns the squared length of the step, in standard errors.
    """
    channels, size = len(model.shares), len(model.parameters)
    matrix, vector = model.information.copy(), gradient.copy()
    step = gradient
    for _ in range(size):  # hold each parameter that oversteps at its bound, and solve again
        step, is_inside = solve(matrix, vector), True
        for p in range(size):
            value = model.parameters[p]
            if p < channels:
                low, high = AMOUNT_STEP[0] * value, AMOUNT_STEP[1] * value
            elif p == size + TILT:
                low, high = -MAX_TILT_STEP, MAX_TILT_STEP
            elif p < size + TILT:
                low, high = -MAX_SHIFT_STEP_FWHM * fwhm_s, MAX_SHIFT_STEP_FWHM * fwhm_s
            else:
                low, high = MIN_F - value, 1 - value
            if matrix[p, p] < FIXED_PRECISION and not low <= step[p] <= high:
                matrix[p, p] = FIXED_PRECISION
                vector[p] = FIXED_PRECISION * (high if step[p] > high else low)
                is_inside = False
        if is_inside:
            break
    length = 0.0
    for p in range(size):
        if model.prior_precision[p] < FIXED_PRECISION:
            model.parameters[p] += step[p]
            length += step[p] * gradient[p]
    for scan in range(len(model.profile)):
        change = model.by_scan[scan, size]
        for p in range(size):
            change -= model.by_scan[scan, p] * step[p]
        model.profile[scan] *= min(max(1 + change, PROFILE_STEP[0]), PROFILE_STEP[1])
    return abs(length)
