"""Meta-analysis: each protein's effects in several studies become one.

`fixed`, `dl` (DerSimonian and Laird 1986) and `reml` are the textbook methods as in metafor
(Viechtbauer 2010), with the adjustment of Knapp and Hartung (2003) on request. With a few studies
they estimate one protein's heterogeneity very poorly. `moderated` estimates the between-study
variance from all proteins (see `heterogeneity`), and shrinks each protein's Q toward the others'.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.stats.moderation import shrink

METHODS = ("moderated", "fixed", "dl", "reml")

BISECTIONS = 40

REML_GRID = np.concatenate([[0.0], np.geomspace(1e-5, 1, 24)])
"""Shares of the largest possible tau2, searched first since the likelihood can have two maxima."""


class Pooled(NamedTuple):
    """Each protein's pooled effect."""

    log2fc: Floats
    se: Floats
    df: Floats
    tau2: Floats
    i2: Floats
    """The percentage of the effects' variance that lies between studies."""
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
        """The number of studies of each protein."""
        return np.diff(self.offsets)

    def total(self, values: Floats) -> Floats:
        """Each protein's sum over its studies."""
        return np.add.reduceat(values, self.offsets[:-1])

    def widened(self, added: Floats) -> Studies:
        """The same effects, with `added` added to their variances."""
        return replace(self, variance=self.variance + added)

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
        """The typical within-study variance (Higgins and Thompson 2002); NaN for one study."""
        total = self.total(1 / self.variance)
        return self.q_df / (total - self.total(self.variance**-2) / total)


def pool(studies: Studies, method: str, knapp_hartung: bool) -> Pooled:
    """Pool each protein alone, by `fixed`, `dl` or `reml`."""
    typical = studies.typical_variance
    moment_tau2 = np.maximum(studies.q(0.0) / studies.q_df - 1, 0) * typical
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
    return Pooled(means, np.sqrt(scale / precision), df, tau2, i2, shares)


def pool_moderated(studies: Studies, tau2: Floats, prior_df: Floats) -> Pooled:
    """Knapp and Hartung's test with a moderated Q. The SE is at least the fixed-effect one.

    `tau2` has a value for each effect, and `prior_df` one for each protein (see `heterogeneity`).
    """
    widened = studies.widened(tau2)
    weights, means, _ = widened.weigh(0.0)
    precision = studies.total(weights)
    df = prior_df + studies.counts - 1
    scale = np.where(df > 0, shrink(widened.q(0.0), studies.counts - 1, 1, prior_df), 1.0)
    variance = np.maximum(scale / precision, 1 / studies.total(1 / studies.variance))
    df = np.minimum(np.where(df > 0, df, np.inf), studies.total(studies.df))
    typical = studies.typical_variance
    own_tau2 = np.maximum(scale * widened.typical_variance - typical, 0)
    i2 = 100 * own_tau2 / (own_tau2 + typical)
    shares = weights / np.repeat(precision, studies.counts)
    return Pooled(means, np.sqrt(variance), df, own_tau2, i2, shares)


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
