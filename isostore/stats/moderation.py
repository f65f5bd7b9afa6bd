"""Empirical-Bayes moderation of variances (Smyth 2004), with a trend as in limma.

The true variances are taken to follow a scaled inverse chi-squared distribution, whose scale and
degrees of freedom are fitted to the mean and the spread of the observed log variances.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isostore.numerics import Array, Bools, Floats
from isostore.stats.likelihood import maximise

VARIANCE_FLOOR = 1e-5
"""Before logarithms are taken, variances are raised to this share of their median."""

SPLINE_STEPS = (3, 6, 30)
"""The trend gains a degree of freedom at each of these numbers of variances."""

LOG_HALF_DF_PRIOR = (1.0, 2.0)
"""The mean and SD of a weak normal prior on the log of half the prior degrees of freedom."""


class Squeezed(NamedTuple):
    """Variances after moderation, and the prior that they were shrunk toward."""

    variance: Floats
    df: Floats
    """The variance's degrees of freedom plus the prior's, at most those of all variances."""
    prior_variance: Floats
    prior_df: Floats | float


def shrink(squares: Floats, df: Array, prior: Floats | float, prior_df: Floats | float) -> Floats:
    """The variance from a sum of squares, shrunk toward a prior worth `prior_df` residuals."""
    return (prior_df * prior + squares) / (prior_df + df)


def squeeze(variance: Floats, df: Floats, covariate: Floats | None = None) -> Squeezed:
    """Shrink each variance toward a prior fitted to them all, with a trend along `covariate`.

    A variance that is NaN or has no degrees of freedom becomes the prior's.
    """
    known = np.isfinite(variance) & (df > 0)
    own, df = np.where(known, variance, 0.0), np.where(known, df, 0.0)
    if known.sum() < 2:
        return Squeezed(np.where(known, variance, np.nan), df, np.full(len(df), np.nan), 0.0)
    prior, prior_df = _fit_prior(own, df, _spline_basis(covariate, known))
    moderated = prior if np.isinf(prior_df) else shrink(df * own, df, prior, prior_df)
    return Squeezed(moderated, np.minimum(df + prior_df, df.sum()), prior, prior_df)


def squeeze_by_ions(
    variance: Floats, df: Floats, trends: Sequence[Floats], n_ions: Floats
) -> Squeezed:
    """Like `squeeze`, with a prior whose degrees of freedom depend on the number of ions.

    Errors average out over many ions, so such proteins have much the same variance. A protein of
    one ion has every wrong match and interference of that ion, and its variance has a long tail,
    which one prior for all would cut off. The prior is fitted by maximum likelihood.
    """
    known = np.isfinite(variance) & (df > 0) & (variance > 0)
    if known.sum() < 2 * SPLINE_STEPS[-1]:
        return squeeze(variance, df)
    fewness = 1 / n_ions - np.mean(1 / n_ions[known])
    splines = [_spline_basis(np.clip(x, x[known].min(), x[known].max()), known) for x in trends]
    basis = np.column_stack([*splines, fewness])
    _, sizes, axes = np.linalg.svd(basis[known], full_matrices=False)
    is_kept = sizes > 1e-8 * sizes[0]
    scales = basis @ axes[is_kept].T / sizes[is_kept] * np.sqrt(known.sum())
    shapes = np.column_stack([np.ones(len(df)), fewness])
    floored = np.maximum(variance[known], VARIANCE_FLOOR * np.median(variance[known]))
    of_scale, of_shape = _maximise_likelihood(floored, df[known], scales[known], shapes[known])
    prior, prior_df = np.exp(scales @ of_scale), 2 * np.exp(shapes @ of_shape)
    df = np.where(np.isfinite(variance), df, 0.0)
    moderated = shrink(df * np.nan_to_num(variance), df, prior, prior_df)
    return Squeezed(moderated, np.minimum(df + prior_df, df.sum()), prior, prior_df)


def _maximise_likelihood(
    variance: Floats, df: Floats, scales: Floats, shapes: Floats
) -> list[Floats]:
    """Coefficients of the log prior variance in `scales`, and of log(prior df / 2) in `shapes`."""
    from scipy.special import digamma, gammaln

    half_df, split = df / 2, [scales.shape[1]]

    def likelihood(parameters: Floats) -> tuple[Floats, Floats]:
        of_scale, of_shape = np.split(parameters, split)
        shape = np.exp(shapes @ of_shape)
        rate = shape * np.exp(scales @ of_scale)
        both, total = shape + half_df, rate + half_df * variance
        logs = gammaln(both) - gammaln(shape) + shape * np.log(rate) - both * np.log(total)
        by_scale = shape - both * rate / total
        by_shape = by_scale + shape * (digamma(both) - digamma(shape) + np.log(rate / total))
        return logs, np.hstack([scales * by_scale[:, None], shapes * by_shape[:, None]])

    logs = np.log(variance) - digamma(half_df) + np.log(half_df)
    mean, sd = LOG_HALF_DF_PRIOR
    start = np.append(scales.T @ logs / len(logs), [mean, 0.0])
    prior_sd = np.append(np.full(split, np.inf), [sd, sd])
    return np.split(maximise(likelihood, start, prior_sd), split)


def _fit_prior(variance: Floats, df: Floats, basis: Floats) -> tuple[Floats, float]:
    from scipy.special import digamma, polygamma

    known = df > 0
    half_df = df[known] / 2
    floored = np.maximum(variance[known], VARIANCE_FLOOR * (np.median(variance[known]) or 1.0))
    logs = np.log(floored) - digamma(half_df) + np.log(half_df)
    coefficients, _, rank, _ = np.linalg.lstsq(basis[known], logs)
    trend = basis @ coefficients
    spread = np.sum((logs - trend[known]) ** 2) / (len(logs) - rank)
    excess = spread - polygamma(1, half_df).mean()
    if excess <= 0:
        return (np.exp(trend) if rank > 1 else np.full(len(df), floored.mean())), np.inf
    half_prior_df = inverse_trigamma(excess)
    return np.exp(trend + digamma(half_prior_df) - np.log(half_prior_df)), 2 * half_prior_df


def inverse_trigamma(value: float) -> float:
    """Newton's method on 1/trigamma, which is nearly a straight line."""
    from scipy.special import polygamma

    root = 0.5 + 1 / value
    for _ in range(50):
        trigamma = polygamma(1, root)
        step = float(trigamma * (1 - trigamma / value) / polygamma(2, root))
        root += step
        if abs(step) < 1e-10 * root:
            break
    return root


def _spline_basis(covariate: Floats | None, known: Bools) -> Floats:
    """A natural cubic spline with knots at quantiles (Hastie et al. 2009, equation 5.4)."""
    columns = [np.ones(len(known))]
    if covariate is not None:
        size = 1 + sum(known.sum() >= step for step in SPLINE_STEPS)
        size = min(size, len(np.unique(covariate[known])))
        knots = np.unique(np.quantile(covariate[known], np.linspace(0, 1, size)))
        if len(knots) > 1:
            cubes = np.maximum(covariate - knots[:, None], 0) ** 3
            slopes = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
            columns += [covariate - knots[0], *(slopes[:-1] - slopes[-1])]
    return np.column_stack(columns)
