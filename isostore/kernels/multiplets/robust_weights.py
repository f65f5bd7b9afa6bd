"""The weight of each peak in the envelope fit.

1. A peak's weight starts as its inverse variance. An unseen peak counts as below its detection
   limit, not as zero: it is a censored normal, linearised about the model.
2. An outlier gets a low robust weight. Interference only adds signal, so a peak that is too tall
   loses weight sooner than one that is too short.
3. The same test is applied to each m/z bin over all its scans. That finds a co-eluting ion which is
   too weak to show in any one scan.
4. A bin whose m/z is off has merged with an interfering peak, whatever its height, and gets extra
   variance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.compiling import inner
from isostore.kernels.loops import weighted_quantile
from isostore.kernels.multiplets.extraction import Grid, MassAccuracy
from isostore.kernels.multiplets.templates import Templates
from isostore.numerics import Floats

EXCESS_LIMIT_SD = 2.4
"""Beyond this many standard deviations above the model, weight falls with the fourth power."""
DEFICIT_LIMIT_SD = 2.8
"""Beyond this many standard deviations below the model, weight falls with the square."""
MZ_SD_PER_TOLERANCE = 0.65
"""The m/z error that noise alone may give one peak, as a share of the tolerance."""
MAX_AVERAGED_PEAKS = 16
"""Averaging more peaks than this hardly improves an m/z."""
LARGE_DEFICIT = 0.5
"""A bin this far below the model gets no extra variance, as interference cannot lower it."""
MAX_OFFSET_SD = 3
"""An ion's own m/z error is believed up to this many `ion_sd_ppm` from the run's offset."""
VARIANCE_PER_SHIFT = 2
"""The relative variance that a bin gains for each squared tolerance of m/z error, up to 1."""
TAIL_WEIGHT = 2.0
"""Scans are weighted as if each were uncertain by this many systematic errors at the apex."""
LIMIT_CV = 0.1
"""The relative standard deviation of a detection limit."""


class NoiseModel(NamedTuple):
    """A peak of height I has the variance `constant + shot * I + relative * I**2`."""

    constant: float
    shot: float
    relative: float
    pattern: float
    """The relative variance of a channel's tallest peak that is the same in every scan."""
    baseline: float
    """The variance of an intensity that a bin gains or loses in every scan. Orbitraps lose some."""


class Weights(NamedTuple):
    """The weights and residuals of the observed peaks under the current model."""

    weight: Floats
    """By scan and bin, the weight in the least-squares fit."""
    residual: Floats
    """By scan and bin, the observed minus the fitted intensity."""
    robust_weight: Floats
    """By scan and bin, the factor from 0 to 1 that the outlier tests apply to the weight."""
    clean: Floats
    """By bin, the share of its weight that the outlier tests leave."""
    error: Floats
    """By bin, its relative error: observed / fitted - 1."""
    variance: Floats
    """By bin, the variance of that error from random noise alone."""
    height: Floats
    """By bin, the weighted mean of its fitted intensity."""
    extra_variance: Floats
    """By bin, the relative variance that is added because its m/z is off."""
    pattern_scale: Floats
    """By bin, the factor on the noise model's `pattern`. It is larger for a minor isotope."""


@inner
def scale_noise(noise: NoiseModel, level: float) -> NoiseModel:
    """Convert a noise model for heights in noise levels to one for intensities."""
    constant, shot, relative, pattern, baseline = noise
    return NoiseModel(constant * level**2, shot * level, relative, pattern, baseline * level**2)


@inner
def new_weights(scans: int, n_bins: int) -> Weights:
    """Allocate weights that are all zero."""
    cells, columns = np.zeros((3, scans, n_bins)), np.zeros((6, n_bins))
    return Weights(
        cells[0],
        cells[1],
        cells[2],
        columns[0],
        columns[1],
        columns[2],
        columns[3],
        columns[4],
        columns[5],
    )


@inner
def update_weights(grid: Grid, fitted: Floats, noise: NoiseModel, weights: Weights) -> None:
    """Fill `weights`, given the fitted intensities by scan and bin."""
    for bin in range(fitted.shape[1]):
        full_information = information = score = moment = scatter = tallest = 0.0
        pattern = noise.pattern * weights.pattern_scale[bin]
        for scan in range(len(fitted)):
            tallest = max(tallest, fitted[scan, bin])
        # What spoils a pattern is mostly other ions, which do not fade with the peak's tails. So
        # the worse a run's patterns are, the more its fits lean on the scans near the apex.
        in_tails = (TAIL_WEIGHT * tallest) ** 2 * pattern
        for scan in range(len(fitted)):
            expected = fitted[scan, bin]
            random = noise.constant + (noise.shot + noise.relative * expected) * expected
            variance = random + in_tails
            if grid.intensity[scan, bin] > 0:
                weight, residual = 1 / variance, grid.intensity[scan, bin] - expected
                excess = residual
            else:
                weight, residual = _censored(expected, grid.limit[scan, bin], random)
                weight *= random / variance
                # A tall peak that is missing was dropped from the file, and is rejected as readily.
                excess = max(expected - grid.limit[scan, bin], 0.0)
            total_variance = random + noise.baseline + pattern * expected * tallest
            factor = _robust_weight(excess, total_variance)
            weights.weight[scan, bin], weights.residual[scan, bin] = (weight * factor, residual)
            weights.robust_weight[scan, bin] = factor
            full_information += weight * expected * expected
            information += weight * factor * expected * expected
            scatter += weight * factor * expected * expected * random / variance
            moment += weight * factor * expected
            score += weight * factor * expected * residual
        if information < 1e-12:
            weights.clean[bin], weights.variance[bin] = 1.0, np.inf
            continue
        # Test the bin as a whole, and scale its weights to include its systematic error.
        kept, height = information / full_information, information / moment
        weights.error[bin], weights.variance[bin] = score / information, scatter / information**2
        weights.height[bin] = height
        variance = bin_variance(weights, bin, noise)
        factor = _robust_weight(weights.error[bin], variance) * kept
        weights.clean[bin] = factor * kept
        for scan in range(len(fitted)):
            weights.weight[scan, bin] *= factor / (variance * information)
            weights.robust_weight[scan, bin] *= factor


@inner
def bin_variance(weights: Weights, bin: int, noise: NoiseModel) -> float:
    """The variance of a bin's relative error: random noise plus systematic error."""
    systematic = noise.pattern * weights.pattern_scale[bin]
    systematic += noise.baseline / weights.height[bin] ** 2
    if weights.error[bin] > -LARGE_DEFICIT:
        systematic += weights.extra_variance[bin]
    return weights.variance[bin] + systematic


@inner
def downweight_shifted_bins(
    grid: Grid, templates: Templates, reference: int, accuracy: MassAccuracy, extra_variance: Floats
) -> float:
    """Fill `extra_variance` by bin, and return the m/z error of the reference channel in ppm.

    A bin's shift is its m/z error beyond the ion's own, in units of the tolerance. An unresolved
    peak can shift a centroid by a whole tolerance only if it makes up most of the intensity, so
    such a bin gets a relative variance of 1.
    """
    n_bins = len(extra_variance)
    mz, counts = np.zeros(n_bins), np.zeros(n_bins)  # counts are effective numbers of peaks
    errors, weights = np.zeros(n_bins), np.zeros(n_bins)
    for bin in range(n_bins):
        total = squares = moment = 0.0
        for scan in range(len(grid.rt_s)):
            weight = math.sqrt(grid.intensity[scan, bin])
            total, squares = total + weight, squares + weight * weight
            moment += weight * grid.mz[scan, bin]
        if total > 0:
            mz[bin], counts[bin] = moment / total, total**2 / squares
        if total > 0 and templates.share[reference, bin] > 0:
            errors[bin] = (mz[bin] / templates.mz[reference, bin] - 1) * 1e6
            weights[bin] = templates.share[reference, bin] * counts[bin]
    error_ppm = weighted_quantile(errors, weights, 0.5)
    offset, limit = accuracy.offset_ppm, MAX_OFFSET_SD * accuracy.ion_sd_ppm
    scale = 1 + 1e-6 * min(max(error_ppm, offset - limit), offset + limit)
    for bin in range(n_bins):
        if counts[bin] > 0:
            low, high, corrected = templates.low_mz[bin], templates.high_mz[bin], mz[bin] / scale
            outside = max(low - corrected, corrected - high, 0.0)
            shift = outside / corrected * 1e6 / accuracy.tolerance_ppm
            noise_variance = MZ_SD_PER_TOLERANCE**2 * (1 / counts[bin] + 1 / MAX_AVERAGED_PEAKS)
            excess = max(shift * shift - noise_variance, 0.0)
            extra_variance[bin] = min(VARIANCE_PER_SHIFT * excess, 1.0)
    return error_ppm


@inner
def _robust_weight(excess: float, variance: float) -> float:
    """The factor from 0 to 1 for a residual of `excess` that has this variance."""
    square = excess * excess
    limit = (EXCESS_LIMIT_SD if excess > 0 else DEFICIT_LIMIT_SD) ** 2 * variance
    if square <= limit:
        return 1.0
    return (limit / square) ** 2 if excess > 0 else limit / square


@inner
def _censored(expected: float, limit: float, variance: float) -> tuple[float, float]:
    """The weight and residual of a peak that is known only to be below `limit`."""
    variance += (LIMIT_CV * limit) ** 2
    if limit == np.inf or (limit > expected and (limit - expected) ** 2 > 3**2 * variance):
        return 0.0, 0.0  # not scanned, or expected 3 SD below the limit: no information
    deviation = math.sqrt(variance)
    z = (limit - expected) / deviation
    if z < -6:  # so far above the limit that the formula below would underflow
        return 1 / variance, limit - expected
    hazard = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return hazard * (z + hazard) / variance, -deviation / (z + hazard)
