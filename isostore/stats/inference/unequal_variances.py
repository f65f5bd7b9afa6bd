"""Welch's test, as far as proteins have variances of their own in each condition.

Weights allow for a condition in which all proteins vary more. Where only some do, a large quiet
group would still lend its variance to a small noisy one. So a protein's variance in each condition
is shrunk toward its pooled one, with prior degrees of freedom that are read from how far the
conditions' variances differ beyond chance. If they do not, the pooled test stands as it is.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats
from isostore.stats.inference.linear_model import EXACT_FIT, Effects, Model
from isostore.stats.moderation import inverse_trigamma, shrink
from isostore.stats.summaries import groups

MIN_PROTEINS = 50
MIN_DF = 0.75
"""A condition's variance counts toward the prior if it has this many degrees of freedom."""
EVIDENCE_SES = 2.0
"""The variances' spread is taken as its estimate less this many standard errors."""


def allow_for_conditions(model: Model, contrasts: Floats, pooled: Effects) -> Effects:
    """The effects of a model without random factors, with each condition's own variance."""
    residuals, _, row_df = model.rows(np.zeros(0))
    cell = model.repeat(np.arange(len(model))) * model.n_conditions + model.levels[:, 0]
    squares, df, weights = (
        groups.total(cell, values, len(model) * model.n_conditions).reshape(len(model), -1)
        for values in (model.weights * residuals**2, row_df, model.weights)
    )
    prior_df = _prior_df(squares, df)
    if np.isinf(prior_df):
        return pooled
    unscaled = model.fit(np.zeros((1, 0)), contrasts).unscaled_variance[:, 0]
    common = np.fmax.reduce(pooled.se**2 / unscaled, axis=1)[:, None]
    own = shrink(squares, df, common, prior_df) / common
    # A condition's part in a contrast's variance is taken to be what it is without blocks.
    coefficients = contrasts[:, : model.n_conditions].T ** 2
    of_mean = 1 / np.where(weights > 0, weights, np.inf)
    parts = of_mean * own
    total = parts @ coefficients
    borrowed = (parts * prior_df / (prior_df + df)) @ coefficients / total
    inverse_df = borrowed**2 / pooled.df + (parts**2 / (prior_df + df)) @ coefficients**2 / total**2
    se = pooled.se * np.sqrt(total / (of_mean @ coefficients))
    is_slope = ~coefficients.any(axis=0)
    return Effects(pooled.log2fc, *np.where(is_slope, pooled[1:], [se, 1 / inverse_df]))


def _prior_df(squares: Floats, df: Floats) -> float:
    """From the spread of each protein's log variances, beyond that of sampling."""
    from scipy.special import digamma, polygamma

    is_known = (df > MIN_DF) & (squares > EXACT_FIT)
    several = is_known.sum(axis=1) > 1
    if several.sum() < MIN_PROTEINS:
        return np.inf
    is_known, squares, df = is_known[several], squares[several], df[several]
    half_df = np.where(is_known, df / 2, np.nan)
    logs = np.log(np.where(is_known, squares / 2, np.nan)) - digamma(half_df)
    excess = np.nanvar(logs, axis=1, ddof=1) - np.nanmean(polygamma(1, half_df), axis=1)
    spread = excess.mean() - EVIDENCE_SES * excess.std() / np.sqrt(len(excess))
    return 2 * inverse_trigamma(spread) if spread > 0 else np.inf
