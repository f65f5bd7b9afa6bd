"""Observations of many proteins under one model, and that model's fit at given variance ratios."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Array, Bools, Floats, Ints

NO_PAIRS = np.zeros((0, 2), np.int64)

EXACT_FIT = 1e-16
"""A residual variance (log2 squared) below this is rounding error, and supports no test."""


class Effects(NamedTuple):
    """Contrasts, a row a protein and a column a pair of conditions. NaN where there is none."""

    log2fc: Floats
    se: Floats
    df: Floats


class Fit(NamedTuple):
    """A model's fit by protein and setting; the last two also by pair of conditions."""

    log_determinant: Floats
    rss: Floats
    """Weighted residual sum of squares, with the random effects' penalty."""
    df: Floats
    """Observations less the rank of the fixed effects."""
    estimate: Floats
    unscaled_variance: Floats
    """The estimate's variance over the residual variance."""

    @property
    def deviance(self) -> Floats:
        """Minus twice the restricted log likelihood at the best residual variance, less a constant.

        The constant includes the weights' logarithms.
        """
        return self.log_determinant + self.df * np.log(np.maximum(self.rss, EXACT_FIT))


@dataclass(frozen=True)
class Model:
    """Log2 values of many proteins (or ions) end to end, each value with its factor levels."""

    offsets: Ints
    """Protein i has the rows `offsets[i]:offsets[i + 1]`, at least one."""
    values: Floats
    weights: Floats
    levels: NDArray[np.int32]
    """A column a factor, its levels counted from 0: the condition, the blocks, the random ones."""
    n_conditions: int
    n_random: int = 0

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows of each protein."""
        return np.diff(self.offsets)

    @property
    def n_fixed(self) -> int:
        """The number of fixed factors: the condition and the blocks."""
        return self.levels.shape[1] - self.n_random

    def mean(self, values: Floats) -> Floats:
        """Each protein's mean of values given by row."""
        return np.add.reduceat(values, self.offsets[:-1]) / self.sizes

    def repeat(self, values: Array) -> Array:
        """Repeat each protein's value for each of its rows."""
        return np.repeat(values, self.sizes)

    def subset(self, keep: Bools) -> Model:
        """The same model of some of the proteins."""
        rows = self.repeat(keep)
        return replace(
            self,
            offsets=np.concatenate([[0], np.cumsum(self.sizes[keep])]),
            values=self.values[rows],
            weights=self.weights[rows],
            levels=self.levels[rows],
        )

    def fit(self, ratios: Floats, pairs: Ints = NO_PAIRS) -> Fit:
        """Fit at the random factors' variance ratios, given by [protein,] setting and factor.

        A ratio of 0 leaves a factor out, and infinity makes it fixed. `pairs` has a row a
        contrast: the numerator's condition and the denominator's.
        """
        return self._solve(ratios, pairs, np.zeros(0))

    def residuals(self, ratios: Floats) -> Floats:
        """What the fixed and random effects leave of each value, at one ratio a random factor."""
        residuals = np.zeros(len(self.values))
        self._solve(ratios[None], NO_PAIRS, residuals)
        return residuals

    def _solve(self, ratios: Floats, pairs: Ints, residuals: Floats) -> Fit:
        from isostore.stats.inference.equations import solve_each

        shape = (len(self), ratios.shape[-2])
        all_ratios = np.full((*shape, self.levels.shape[1]), np.inf)
        all_ratios[..., self.n_fixed :] = ratios
        totals, contrasts = np.zeros((*shape, 3)), np.zeros((*shape, len(pairs), 2))
        solve_each(
            _plain(self.offsets, np.int64),
            _plain(self.levels, np.int32),
            _plain(self.values, np.float64),
            _plain(self.weights, np.float64),
            self.n_conditions,
            _plain(pairs, np.int64),
            all_ratios,
            totals,
            contrasts,
            residuals,
        )
        df = self.sizes[:, None] - totals[..., 2]
        return Fit(totals[..., 0], totals[..., 1], df, contrasts[..., 0], contrasts[..., 1])


def _plain(array: Array, dtype: type) -> Array:
    """Make an array contiguous and writable, so that the kernel is compiled only once."""
    return np.require(array, dtype, ["C", "W"])
