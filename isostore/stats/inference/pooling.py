"""Meta-analysis: each protein's effects in several studies become one.

`fixed`, `dl` (DerSimonian and Laird 1986) and `reml` are the textbook methods as in metafor
(Viechtbauer 2010), with the adjustment of Knapp and Hartung (2003) on request. With a few studies
they know too little about one protein's heterogeneity. `moderated` estimates the between-study
variance from all proteins, and draws each protein's Q toward the others' as limma draws variances.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isostore.stats.inference.linear_model import Floats, Ints
from isostore.stats.moderation import squeeze

METHODS = ("moderated", "fixed", "dl", "reml")

BISECTIONS = 40

REML_GRID = np.concatenate([[0.0], np.geomspace(1e-5, 1, 24)])
"""Shares of the largest possible tau2. They tell which of two maxima is the higher."""


class Prior(NamedTuple):
    """What all proteins say about heterogeneity."""

    tau2: Floats | float
    scale: Floats | float
    """The typical Q over its degrees of freedom, once tau2 is added to each study's variance."""
    df: Floats | float
    """How closely proteins keep to that scale."""


class Pooled(NamedTuple):
    """Each protein's pooled effect."""

    log2fc: Floats
    se: Floats
    df: Floats
    tau2: Floats
    i2: Floats
    """Percent."""
    cochran_q: Floats
    weights: Floats
    """Each study's share of its protein's pooled effect."""


@dataclass(frozen=True)
class Studies:
    """Effects of many proteins end to end."""

    offsets: Ints
    """Protein i has the effects `offsets[i]:offsets[i + 1]`, at least one."""
    log2fc: Floats
    variance: Floats
    df: Floats

    @cached_property
    def counts(self) -> Ints:
        """Studies of each protein."""
        return np.diff(self.offsets)

    def total(self, values: Floats) -> Floats:
        """Each protein's sum over its studies."""
        return np.add.reduceat(values, self.offsets[:-1])

    def weigh(self, tau2: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The weights at a between-study variance, the weighted means, and deviations from them."""
        added = np.repeat(np.broadcast_to(tau2, len(self.counts)), self.counts)
        weights = 1 / (self.variance + added)
        means = self.total(weights * self.log2fc) / self.total(weights)
        return weights, means, self.log2fc - np.repeat(means, self.counts)

    def q(self, tau2: Floats | float) -> Floats:
        """Weighted sums of squared deviations: Cochran's Q where tau2 is 0."""
        weights, _, deviations = self.weigh(tau2)
        return self.total(weights * deviations**2)

    @cached_property
    def q_df(self) -> Floats:
        """Degrees of freedom of Q; NaN for one study."""
        return np.where(self.counts > 1, self.counts - 1.0, np.nan)

    @cached_property
    def typical_variance(self) -> Floats:
        """Within a study (Higgins and Thompson 2002, equation 9); NaN for one study."""
        total = self.total(1 / self.variance)
        return self.q_df / (total - self.total(self.variance**-2) / total)


def pool(studies: Studies, method: str, knapp_hartung: bool, prior: Prior) -> Pooled:
    """Pool by one of `METHODS`. `prior` is for `moderated`, and Knapp-Hartung for the others."""
    cochran_q, typical = studies.q(0.0), studies.typical_variance
    moment_tau2 = np.maximum(cochran_q / studies.q_df - 1, 0) * typical
    if method == "moderated":
        return _pool_moderated(studies, prior)
    tau2 = np.nan_to_num(_reml(studies) if method == "reml" else moment_tau2)
    i2 = 100 * tau2 / (tau2 + typical)
    if method == "fixed":
        tau2 = np.zeros_like(tau2)
    weights, means, _ = studies.weigh(tau2)
    precision = studies.total(weights)
    scale, df = np.ones_like(tau2), np.full_like(tau2, np.inf)
    if knapp_hartung:
        scale, df = studies.q(tau2) / studies.q_df, studies.q_df
    shares = weights / np.repeat(precision, studies.counts)
    tau2[studies.counts == 1] = np.nan
    return Pooled(means, np.sqrt(scale / precision), df, tau2, i2, cochran_q, shares)


def fit_prior(studies: Studies) -> Prior:
    """The between-study variance at which half of the proteins' Q lie above their median."""
    from scipy.special import chdtri

    several = studies.counts > 1
    if not several.any():
        return Prior(0.0, 1.0, np.inf)
    medians = chdtri(studies.q_df[several], 0.5)

    def excess(tau2: Floats) -> Floats:
        return np.median(studies.q(tau2)[several] / medians, keepdims=True) - 1

    tau2 = _bisect(excess, np.zeros(1), 10 * _largest_tau2(studies).max(keepdims=True)).item()
    squeezed = squeeze(studies.q(tau2) / studies.q_df, studies.counts - 1.0)
    scale = np.nan_to_num(squeezed.prior_variance[0], nan=1.0).item()
    return Prior(tau2, scale, min(squeezed.prior_df, np.nansum(studies.q_df).item()))


def _pool_moderated(studies: Studies, prior: Prior) -> Pooled:
    """Knapp and Hartung's test with a moderated Q, never surer than the studies' errors allow."""
    weights, means, _ = studies.weigh(prior.tau2)
    precision = studies.total(weights)
    df = prior.df + studies.counts - 1
    own_share = np.where(df > 0, (studies.counts - 1) / df, 0.0)
    own_scale = np.nan_to_num(studies.q(prior.tau2) / studies.q_df)
    scale = own_share * own_scale + (1 - own_share) * prior.scale
    variance = np.maximum(scale / precision, 1 / studies.total(1 / studies.variance))
    df = np.minimum(np.where(df > 0, df, np.inf), studies.total(studies.df))
    typical = studies.typical_variance
    tau2 = np.maximum(scale * (prior.tau2 + typical) - typical, 0)
    shares = weights / np.repeat(precision, studies.counts)
    i2 = 100 * tau2 / (tau2 + typical)
    return Pooled(means, np.sqrt(variance), df, tau2, i2, studies.q(0.0), shares)


def _reml(studies: Studies) -> Floats:
    def deviance(tau2: Floats) -> Floats:
        weights, _, deviations = studies.weigh(tau2)
        own = studies.total(weights * deviations**2 - np.log(weights))
        return own + np.log(studies.total(weights))

    def score(tau2: Floats) -> Floats:
        weights, _, deviations = studies.weigh(tau2)
        total = studies.total(weights)
        return studies.total(weights**2 * deviations**2) - total + studies.total(weights**2) / total

    largest = _largest_tau2(studies)
    best = np.argmin([deviance(share * largest) for share in REML_GRID], axis=0)
    low, high = (REML_GRID.take(best + side, mode="clip") * largest for side in (-1, 1))
    return _bisect(score, low, high)


def _largest_tau2(studies: Studies) -> Floats:
    """The squared range of a protein's effects, which no estimate of tau2 exceeds."""
    starts = studies.offsets[:-1]
    ends = [extreme.reduceat(studies.log2fc, starts) for extreme in (np.maximum, np.minimum)]
    return (ends[0] - ends[1]) ** 2


def _bisect(falling: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where a falling function crosses zero; `low` if it starts below."""
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_before = falling(middle) > 0
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return low
