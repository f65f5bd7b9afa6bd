"""The `poisson` method for 18O (Ye et al., 2010): eight peak areas, fitted by Poisson patterns.

The parameters are the heavy sample's share B / (A + B), the share f of its C-terminal oxygens that
are 18O, and the mean numbers of natural isotopes that add 1 Da and 2 Da. Equations 6 to 13 give the
areas, which are compared after division by the first. Bounded least squares from several starts
(Levenberg-Marquardt) stands in for the paper's evolutionary search.
"""

from __future__ import annotations

import math

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.multiplets.batch import Batch, Fits
from isostore.kernels.traces import tallest_near
from isostore.linear_systems import solve
from isostore.numerics import Floats, Ints

SHARE, F, LAMBDA_1, LAMBDA_2 = range(4)
LOW, HIGH = (1e-9, 0.01, 0.0, 0.0), (1 - 1e-9, 1.0, 6.0, 2.0)
"""The bounds of the four parameters."""
STARTS = ((0.15, 0.9), (0.5, 0.9), (0.9, 0.9), (0.5, 0.5), (0.9, 0.5))
"""The starting values of the heavy share and f."""
MIN_PEAKS = 2
"""A scan is used if it has this many of the identified channel's first four peaks."""
DETECTED_SHARE = 1e-6
"""A channel with a smaller share of the total is reported as absent."""
MAX_STEPS = 200


@kernel(error_model="numpy")
def eight_peaks(batch: Batch, ppm: float) -> Floats:
    """Read each channel's first four peaks in each scan. NaN marks a scan with too few."""
    heights = np.zeros((len(batch.scans.rt_s), 8))
    for index in range(len(batch.ions)):
        identified = batch.ions[index]["identified"]
        for scan in range(batch.starts[index], batch.starts[index + 1]):
            is_used = False
            for c in range(2):
                count = 0
                for k in range(4):
                    mz = batch.channels[index, c]["mz"][k]
                    heights[scan, 4 * c + k] = tallest_near(batch.scans, scan, mz, ppm)
                    count += heights[scan, 4 * c + k] > 0
                is_used |= count >= MIN_PEAKS and identified != 1 - c
            if not is_used:
                heights[scan, 0] = np.nan
    return heights


@kernel(error_model="numpy")
def fit_poisson(
    batch: Batch, heights: Floats, bounds: Ints, labelled_only: bool, fits: Fits
) -> None:
    """Fill in intensities and f. An ion's own f, if it has one, is kept fixed."""
    for index in range(len(batch.ions)):
        start, stop = batch.starts[index], batch.starts[index + 1]
        areas = np.zeros(8)
        for scan in range(bounds[index, 0], bounds[index, 1]):
            if heights[scan, 0] >= 0:  # trapezoids, down to zero in the scans on either side
                span = batch.scans.rt_s[min(scan + 1, stop - 1)]
                span -= batch.scans.rt_s[max(scan - 1, start)]
                for k in range(8):
                    areas[k] += heights[scan, k] * (span / 2 if span > 0 else 1.0)
        if bounds[index, 0] == bounds[index, 1]:
            continue
        theory = batch.channels[index, 0]["share"]
        best, _, log2_se, amount = fit_areas(
            areas, theory[1] / theory[0], batch.ions[index]["f"], labelled_only
        )
        for c, share in enumerate((1 - best[SHARE], best[SHARE])):
            if share > DETECTED_SHARE:
                fits.amounts[index, c]["intensity"] = amount * share
            fits.ratio_se[index, c, 1 - c] = log2_se
        if best[SHARE] > DETECTED_SHARE:
            fits.ions[index]["f"] = best[F]


@inner
def model_areas(parameters: Floats, areas: Floats) -> None:
    """Fill in equations 6 to 13, for A + B = 1."""
    share, f, one, two = parameters[0], parameters[1], parameters[2], parameters[3]
    none = math.exp(-one - two)
    pattern = (none, none * one, none * (one**2 / 2 + two), none * (one**3 / 6 + one * two))
    isotopologues = (1 - share + share * (1 - f) ** 2, 2 * share * f * (1 - f), share * f * f)
    for k in range(8):
        areas[k] = 0.0
    for oxygens in range(3):
        for k in range(4):
            areas[2 * oxygens + k] += isotopologues[oxygens] * pattern[k]


@inner
def fit_areas(
    areas: Floats, lambda_1: float, f: float, labelled_only: bool
) -> tuple[Floats, float, float, float]:
    """Fit the eight areas. Returns the parameters, squared error, SE of log2 B / A, and A + B.

    `lambda_1` is only a starting value. An `f` that is not NaN stays fixed. The areas are divided
    by the first, or by the largest if the first is missing.
    """
    base = 0
    for k in range(8):
        base = k if areas[0] == 0 and areas[k] > areas[base] else base
    is_free = (not labelled_only, math.isnan(f), True, True)
    best, least_error, curvature = np.zeros(4), np.inf, np.zeros((4, 4))
    for share, first_f in STARTS:
        parameters, normal = np.zeros(4), np.zeros((4, 4))
        parameters[SHARE] = share if is_free[SHARE] else HIGH[SHARE]
        parameters[F] = first_f if is_free[F] else f
        parameters[LAMBDA_1], parameters[LAMBDA_2] = lambda_1, 0.05
        error = _levenberg_marquardt(parameters, is_free, areas, base, normal)
        if error < least_error:
            best, least_error, curvature = parameters, error, normal
    fitted = np.zeros(8)
    model_areas(best, fitted)
    amount = areas[base] / fitted[base]
    fitted[0], fitted[1], fitted[2], fitted[3] = 1.0, 0.0, 0.0, 0.0
    variance = solve(curvature, fitted[:4])[SHARE] * least_error / (4 - is_free[F])
    return (
        best,
        least_error,
        math.sqrt(variance) / (best[SHARE] * (1 - best[SHARE])) / math.log(2),
        amount,
    )


@inner
def _residuals(parameters: Floats, areas: Floats, base: int, residuals: Floats) -> float:
    """Fill in the residuals relative to the area `base`, and return their sum of squares."""
    model_areas(parameters, residuals)
    divisor, error = residuals[base], 0.0
    for k in range(8):
        residuals[k] = residuals[k] / divisor - areas[k] / areas[base]
        error += residuals[k] ** 2
    return error


@inner
def _levenberg_marquardt(
    parameters: Floats, is_free: tuple[bool, ...], areas: Floats, base: int, normal: Floats
) -> float:
    """Move the parameters to a minimum within their bounds. Returns its squared error."""
    residuals, slopes, gradient = np.zeros(8), np.zeros((4, 8)), np.zeros(4)
    trial, damping = parameters.copy(), 1e-2
    error = _residuals(parameters, areas, base, residuals)
    for _ in range(MAX_STEPS):
        for p in range(4):
            parameters[p] -= 1e-8
            _residuals(parameters, areas, base, slopes[p])
            parameters[p] += 1e-8
            gradient[p] = 0.0
            for k in range(8):
                slopes[p, k] = (residuals[k] - slopes[p, k]) / 1e-8
                gradient[p] -= slopes[p, k] * residuals[k]
            for q in range(p + 1):
                normal[p, q] = 1e-12 * (p == q)
                for k in range(8):
                    normal[p, q] += slopes[p, k] * slopes[q, k]
                normal[q, p] = normal[p, q]
            room = HIGH[p] - parameters[p] if gradient[p] > 0 else parameters[p] - LOW[p]
            if not is_free[p] or room < 1e-12:
                normal[p, p], gradient[p] = 1e30, 0.0
        damped = normal.copy()
        for p in range(4):
            damped[p, p] *= 1 + damping
        step = solve(damped, gradient)
        for p in range(4):
            trial[p] = min(max(parameters[p] + step[p], LOW[p]), HIGH[p])
        gain = error - _residuals(trial, areas, base, slopes[0])
        damping *= 0.2 if gain > 0 else 5.0
        if gain > 0:
            for p in range(4):
                parameters[p] = trial[p]
            error = _residuals(parameters, areas, base, residuals)
        if 0 <= gain <= 1e-9 * error or damping > 1e8:
            break
    return error
