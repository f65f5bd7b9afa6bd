"""A linear mixed model for each protein, by REML, with Satterthwaite's degrees of freedom.

The criterion is lme4's profiled one (Bates et al. 2015), and the degrees of freedom are those of
lmerTest (Kuznetsova et al. 2017). All proteins take Newton steps together.

A factor's parameter is log(1 + ratio * rows per level): the log of its mean square over the
residual one, in which the criterion is close to a parabola. It is 0 for a factor without variance.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from isostore.numerics import Bools, Floats
from isostore.stats.inference.linear_model import EXACT_FIT, Effects, Model

DELTA = 1e-3
"""Step of the finite differences."""

MAX_PARAMETER = 16.0
"""Upper bound of a parameter. Beyond it the equations lose too many digits."""

STEP_LENGTHS = np.array([1.0, 0.3, 0.03])
MAX_STEP = 4.0
TOLERANCE = 1e-5

MAX_ITERATIONS = 50

MIN_CURVATURE = 1e-4
"""Curvature below which the data do not determine a variance."""

MAX_FLAT_SLOPE = 1e-2
"""A contrast is not tested if its log variance is steeper than this along a flat direction."""


def fit_mixed(model: Model, contrasts: Floats) -> Effects:
    """Each protein's contrasts."""
    units = _ratio_units(model)
    parameters = _minimise(model, units)
    fit = model.fit(_ratios(parameters[:, None] + _stencil(model.n_random), units), contrasts)
    df = np.where((fit.df > 0) & (fit.rss > EXACT_FIT * fit.df), fit.df, np.nan)
    variance = fit.unscaled_variance * (fit.rss / df)[..., None]
    is_inside = parameters > 0
    _, curvature = _derivatives(fit.deviance, model.n_random)
    slope = _slopes(np.log(variance), model.n_random) * is_inside[..., None]
    directions, curvatures = _principal_axes(curvature, is_inside)
    slope = np.einsum("pik,pic->pkc", directions, slope)
    is_flat = (curvatures == MIN_CURVATURE)[..., None]
    uncertainty = np.sum(np.where(is_flat, 0, slope**2 / curvatures[..., None]), axis=1)
    uncertainty[np.any(is_flat & (np.abs(slope) > MAX_FLAT_SLOPE), axis=1)] = np.nan
    df = 1 / (1 / df[:, :1] + uncertainty)
    return Effects(fit.estimate[:, 0], np.where(df > 0, np.sqrt(variance[:, 0]), np.nan), df)


def _ratio_units(model: Model) -> Floats:
    """Each random factor's levels per row; 0 where it has one level, or one for each row."""
    protein = model.repeat(np.arange(len(model)))
    units = np.zeros((len(model), model.n_random))
    for factor, levels in enumerate(model.levels.T[model.n_fixed :]):
        width = int(levels.max()) + 1
        cells = np.sort(protein * width + levels)
        counts = np.bincount(protein[np.diff(cells, prepend=-1) > 0])
        units[:, factor] = np.where((counts > 1) & (counts < model.sizes), counts / model.sizes, 0)
    return units


def _ratios(parameters: Floats, units: Floats) -> Floats:
    return np.expm1(parameters) * units[:, None]


def _minimise(model: Model, units: Floats) -> Floats:
    parameters = np.where(units > 0, np.log1p(1 / units), 0.0)  # every ratio 1
    has_variances = units.sum(axis=1) > 0
    moving, model = np.flatnonzero(has_variances), model.subset(has_variances)
    for _ in range(MAX_ITERATIONS):
        if not len(moving):
            break
        improved = _newton_step(model, parameters[moving], units[moving])
        has_moved = np.abs(improved - parameters[moving]).max(axis=1) > TOLERANCE
        parameters[moving] = improved
        moving, model = moving[has_moved], model.subset(has_moved)
    return parameters


def _newton_step(model: Model, parameters: Floats, units: Floats) -> Floats:
    """The best of a few points along and near Newton's direction, within the bounds."""
    around = model.fit(_ratios(parameters[:, None] + _stencil(model.n_random), units))
    slope, curvature = _derivatives(around.deviance, model.n_random)
    is_at_bound = np.where(slope > 0, parameters <= 0, parameters >= MAX_PARAMETER) | (units == 0)
    directions, curvatures = _principal_axes(curvature, ~is_at_bound)
    along = np.einsum("pik,pi->pk", directions, slope * ~is_at_bound) / curvatures
    step = -np.einsum("pik,pk->pi", directions, along) * ~is_at_bound
    # In a balanced design the criterion is a * x + b * exp(-x), whose minimum lies here.
    balanced_step = -np.log(np.maximum(1 - step, np.exp(-MAX_STEP)))
    step *= MAX_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), MAX_STEP)
    steps = np.hstack([balanced_step[:, None], STEP_LENGTHS[:, None] * step[:, None]])
    trials = np.clip(parameters[:, None] + steps, 0, MAX_PARAMETER)
    deviances = np.hstack([around.deviance[:, :1], model.fit(_ratios(trials, units)).deviance])
    points = np.hstack([parameters[:, None], trials])
    return points[np.arange(len(points)), deviances.argmin(axis=1)]


def _principal_axes(curvature: Floats, is_free: Bools) -> tuple[Floats, Floats]:
    """Eigenvectors among the free parameters, and curvatures along them, made positive."""
    both_free = is_free[:, :, None] & is_free[:, None, :]
    values, vectors = np.linalg.eigh(np.where(both_free, curvature, 0.0))
    return vectors, np.maximum(np.abs(values), MIN_CURVATURE)


def _stencil(size: int) -> Floats:
    """Offsets for differences: none, up each axis, down each, and up and down each two."""
    axes = DELTA * np.eye(size)
    corners = [sign * (a + b) for a, b in combinations(axes, 2) for sign in (1, -1)]
    return np.vstack([np.zeros(size), axes, -axes, *corners])


def _slopes(values: Floats, size: int) -> Floats:
    return (values[:, 1 : 1 + size] - values[:, 1 + size : 1 + 2 * size]) / (2 * DELTA)


def _derivatives(values: Floats, size: int) -> tuple[Floats, Floats]:
    """Gradient and Hessian from a function's values on the stencil."""
    rises = (values - values[:, :1]) / DELTA**2
    along = rises[:, 1 : 1 + size] + rises[:, 1 + size : 1 + 2 * size]
    hessian = along[:, :, None] * np.eye(size)
    for corner, (i, j) in enumerate(combinations(range(size), 2), start=size):
        across = rises[:, 1 + 2 * corner] + rises[:, 2 + 2 * corner]
        hessian[:, i, j] = hessian[:, j, i] = (across - along[:, i] - along[:, j]) / 2
    return _slopes(values, size), hessian
