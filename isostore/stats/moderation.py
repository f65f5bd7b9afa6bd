"""Empirical-Bayes moderation of variances (Smyth 2004), with a trend as in limma.

The true variances are taken to follow a scaled inverse chi-squared distribution, whose scale and
degrees of freedom are fitted to the mean and the spread of the observed log variances.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.numerics import Array, Bools, Floats

VARIANCE_FLOOR = 1e-5
"""Before logarithms are taken, variances are raised to this share of their median."""

SPLINE_STEPS = (3, 6, 30)
"""The trend gains a degree of freedom at each of these numbers of variances."""


class Squeezed(NamedTuple):
    """Variances after moderation, and the prior that they were shrunk toward."""

    variance: Floats
    df: Floats
    """The variance's degrees of freedom plus the prior's, at most those of all variances."""
    prior_variance: Floats
    prior_df: float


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
    half_prior_df = _inverse_trigamma(excess)
    return np.exp(trend + digamma(half_prior_df) - np.log(half_prior_df)), 2 * half_prior_df


def _inverse_trigamma(value: float) -> float:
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
