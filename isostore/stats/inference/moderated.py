"""A weighted linear model with empirical-Bayes variances, for designs with random effects too.

Without random factors this is limma (Smyth 2004). With them, a protein's residuals are split into
strata, such as between subjects and within them, by fitting the factors one after another
(Henderson 1953, method 3). Each stratum's mean square is moderated across proteins. A contrast's
variance is a sum of these mean squares, with Satterthwaite's degrees of freedom. In a balanced
design that is exactly limma on the subjects' means, or on their differences.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from isostore.numerics import Bools, Floats
from isostore.stats.inference.linear_model import EXACT_FIT, Effects, Model
from isostore.stats.inference.plex_variance import moderate_plexes
from isostore.stats.moderation import Squeezed, squeeze, squeeze_by_ions

DELTA = 1e-6
"""Step in a variance ratio for finite differences."""

MAX_VARIANCE_RATIO = 1e4

MIN_PROTEINS_FOR_TREND = 50
"""With fewer proteins, the prior variance is the same for all."""

MIN_PROTEINS_FOR_ION_PRIOR = 200
"""With fewer, the prior has the same degrees of freedom whatever a protein's number of ions."""

MAX_UNOBSERVED_SHARE = 0.5
"""A contrast is not tested if more of its variance lies in strata where the protein has no data."""

MIN_VARIANCE_SHARE = 0.02
"""A contrast's variance is at least this share of what it is without negative components."""


class Strata(NamedTuple):
    """By protein and stratum: one stratum a random factor, then the residual one."""

    mean_square: Floats
    df: Floats
    expectation: Floats
    """The coefficient of each variance component in each stratum's expected mean square."""


def fit_moderated(
    model: Model,
    contrasts: Floats,
    covariate: Floats | None = None,
    n_ions: Floats | None = None,
    known_variance: Floats | None = None,
) -> Effects:
    """Each protein's contrasts. Random factors go from coarse to fine.

    The last three arguments have a value a protein. The prior variance follows `covariate`, and
    given `n_ions` and enough proteins, it is that of `squeeze_by_ions`. Given `known_variance`,
    the error of the reference channels, the first random factor is the plex.
    """
    observed = _split(model)
    is_observed = observed.df > 0
    n_proteins = is_observed.any(1).sum()
    if n_ions is not None and covariate is not None and n_proteins >= MIN_PROTEINS_FOR_ION_PRIOR:
        trends = [covariate, model.mean(model.values)]
        strata = _moderate(observed, partial(squeeze_by_ions, trends=trends, n_ions=n_ions))
    else:
        covariate = covariate if n_proteins >= MIN_PROTEINS_FOR_TREND else None
        strata = _moderate(observed, partial(squeeze, covariate=covariate))
    to_components = np.linalg.inv(strata.expectation)
    components = np.einsum("pks,ps->pk", to_components, strata.mean_square)
    if known_variance is not None:
        components[:, 0], plex_df = _plex_variance(observed, components, known_variance)
    ratios = np.clip(np.nan_to_num(components[:, :-1] / components[:, -1:]), 0, MAX_VARIANCE_RATIO)
    log2fc, loadings = _estimate(model, ratios, contrasts)
    if known_variance is not None:  # the plexes' variance then stands in for their mean square
        to_components[:, 0] = strata.expectation[:, 0] = np.eye(model.n_random + 1)[0]
        strata.df[:, 0], is_observed[:, 0] = plex_df, is_observed[:, 1:].any(axis=1)
    multiples = np.einsum("pkc,pks->psc", loadings, to_components)
    # The variance takes components with their signs, which keeps it unbiased. Its degrees of
    # freedom take a negative one as 0, or they would vanish whenever the variance came out small.
    non_negative = np.einsum("psk,pk->ps", strata.expectation, np.maximum(components, 0))
    parts = multiples * non_negative[..., None]
    df = parts.sum(axis=1) ** 2 / np.sum(parts**2 / strata.df[..., None], axis=1)
    variance = np.einsum("pkc,pk->pc", loadings, components)
    variance = np.maximum(variance, MIN_VARIANCE_SHARE * parts.sum(axis=1))
    is_tested = _is_testable(parts, is_observed) & (variance > 10 * EXACT_FIT)
    return Effects(log2fc, *np.where(is_tested, [np.sqrt(variance), df], np.nan))


def _plex_variance(observed: Strata, components: Floats, known: Floats) -> tuple[Floats, Floats]:
    """`moderate_plexes` for the first random factor."""
    size, residual = observed.expectation[:, 0, 0], components[:, -1]
    within = np.sum(observed.expectation[:, 0, 1:] * np.maximum(components[:, 1:], 0), axis=1)
    between, df = observed.mean_square[:, 0], observed.df[:, 0]
    return moderate_plexes(between / size, df, within / size, np.minimum(known, residual), residual)


def _split(model: Model) -> Strata:
    """Make the random factors fixed one by one, and see what each takes from the residuals.

    What a later factor adds to the expected residual sum of squares is the slope of the log
    determinant in its ratio.
    """
    size = model.n_random + 1
    bases = np.where(np.tri(size, size - 1, -1, dtype=bool), np.inf, 0.0)
    stratum, factor = np.triu_indices(size - 1)
    fit = model.fit(np.vstack([bases, bases[stratum] + DELTA * np.eye(size - 1)[factor]]))
    expected = np.zeros((len(model), size, size))
    rise = fit.log_determinant[:, size:] - fit.log_determinant[:, stratum]
    expected[:, stratum, factor] = rise / DELTA
    expected[:, :, -1] = fit.df[:, :size]
    expected = -np.diff(expected, axis=1, append=0)
    squares = np.maximum(-np.diff(fit.rss[:, :size], axis=1, append=0), 0)
    df = expected[:, :, -1]
    divisor = np.maximum(df, 1)
    expectation = np.where(df[..., None] > 0, expected / divisor[..., None], np.eye(size))
    return Strata(squares / divisor, df, expectation)


def _moderate(strata: Strata, squeezer: Callable[[Floats, Floats], Squeezed]) -> Strata:
    """Moderate each mean square, relative to its expectation under the protein's own design.

    A stratum in which no protein has data gets a placeholder, which no test uses.
    """
    typical = np.maximum(strata.expectation @ _pooled_components(strata), EXACT_FIT)
    mean_square, df = typical.copy(), np.ones_like(typical)
    for stratum, relative in enumerate((strata.mean_square / typical).T):
        squeezed = squeezer(relative, strata.df[:, stratum])
        known = squeezed.df > 0
        mean_square[known, stratum] *= squeezed.variance[known]
        df[known, stratum] = squeezed.df[known]
    return Strata(np.maximum(mean_square, EXACT_FIT), df, strata.expectation)


def _pooled_components(strata: Strata) -> Floats:
    """Variance components of all proteins together. An unseen one is taken to be the largest."""
    df = strata.df.sum(axis=0)
    seen = df > 0
    squares = np.sum(strata.mean_square * strata.df, axis=0)
    expected = np.einsum("ps,psk->sk", strata.df, strata.expectation)
    components = np.linalg.solve(expected[np.ix_(seen, seen)], squares[seen])
    largest = components.max(initial=EXACT_FIT)
    pooled = np.full(len(df), largest)
    pooled[seen] = np.maximum(components, largest / MAX_VARIANCE_RATIO)
    return pooled


def _estimate(model: Model, ratios: Floats, contrasts: Floats) -> tuple[Floats, Floats]:
    """Generalised least squares: contrasts, and how much of each component their variances hold."""
    steps = DELTA * (1 + ratios)
    nudges = np.eye(model.n_random + 1, model.n_random, -1) * steps[:, None]
    fit = model.fit(ratios[:, None] + nudges, contrasts)
    unscaled = fit.unscaled_variance[:, :1]
    of_factors = (fit.unscaled_variance[:, 1:] - unscaled) / steps[..., None]
    of_residual = unscaled - np.sum(of_factors * ratios[..., None], axis=1, keepdims=True)
    return fit.estimate[:, 0], np.hstack([of_factors, of_residual])


def _is_testable(parts: Floats, is_observed: Bools) -> Bools:
    unobserved = np.sum(np.abs(parts) * ~is_observed[..., None], axis=1)
    return unobserved < MAX_UNOBSERVED_SHARE * np.abs(parts).sum(axis=1)
