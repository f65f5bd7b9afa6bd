"""Observations of many proteins under one model, and that model's fit at given variance ratios."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Array, Bools, Floats, Ints

EXACT_FIT = 1e-16
"""A residual variance (log2 squared) below this is rounding error, and supports no test."""


class Effects(NamedTuple):
    """Contrasts, a row a protein and a column a contrast. NaN where there is none."""

    log2fc: Floats
    se: Floats
    df: Floats


class Fit(NamedTuple):
    """A model's fit by protein and setting; the last two also by contrast."""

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


class Rows(NamedTuple):
    """A model's fit by row."""

    residual: Floats
    """What the fixed and random effects leave of the value."""
    condition_effect: Floats
    df: Floats
    """One less the leverage: the expected weighted squared residual, over the residual variance."""


@dataclass(frozen=True)
class Model:
    """Log2 values of many proteins (or ions) end to end, each value with its factor levels."""

    offsets: Ints
    """Protein i has the rows `offsets[i]:offsets[i + 1]`, at least one."""
    values: Floats
    weights: Floats
    levels: NDArray[np.int32]
    """A column a factor, its levels counted from 0: the condition, the slopes (all 0), the blocks
    and the random ones."""
    n_conditions: int
    n_random: int = 0
    n_slopes: int = 0
    loadings: Floats | None = None
    """Shaped like `levels`: what each effect is multiplied by, such as a slope's covariate."""

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows of each protein."""
        return np.diff(self.offsets)

    @property
    def n_fixed(self) -> int:
        """The number of fixed factors: the condition, the slopes and the blocks."""
        return self.levels.shape[1] - self.n_random

    def total(self, values: Floats) -> Floats:
        """Each protein's sum of values given by row."""
        return np.add.reduceat(values, self.offsets[:-1])

    def mean(self, values: Floats) -> Floats:
        """Each protein's mean of values given by row."""
        return self.total(values) / self.sizes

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
            loadings=None if self.loadings is None else self.loadings[rows],
        )

    def weighted(self, weights: Floats) -> Model:
        """The same model with other weights, scaled to average 1 in each protein."""
        return replace(self, weights=weights / self.repeat(self.mean(weights)))

    def matrix(self, values: Floats, column: Ints, n_columns: int) -> Floats:
        """Values given by row, as a row a protein with NaN where it has none."""
        matrix = np.full((len(self), n_columns), np.nan)
        matrix[self.repeat(np.arange(len(self))), column] = values
        return matrix

    def fit(self, ratios: Floats, contrasts: Floats | None = None) -> Fit:
        """Fit at the random factors' variance ratios, given by [protein,] setting and factor.

        A ratio of 0 leaves a factor out, and infinity makes it fixed. `contrasts` has a row a
        contrast, with coefficients for the conditions, which sum to 0, and then for the slopes.
        """
        return self._solve(ratios, contrasts, np.zeros((0, 3)))

    def rows(self, ratios: Floats) -> Rows:
        """The fit of each value, at one ratio a random factor."""
        by_row = np.zeros((len(self.values), 3))
        self._solve(ratios[None], None, by_row)
        return Rows(by_row[:, 0], by_row[:, 1], np.maximum(1 - by_row[:, 2], 0))

    def _solve(self, ratios: Floats, contrasts: Floats | None, by_row: Floats) -> Fit:
        from isostore.stats.inference.equations import solve_each

        if contrasts is None:
            contrasts = np.zeros((0, self.n_conditions + self.n_slopes))
        shape = (len(self), ratios.shape[-2])
        all_ratios = np.full((*shape, self.levels.shape[1]), np.inf)
        all_ratios[..., self.n_fixed :] = ratios
        totals, estimates = np.zeros((*shape, 3)), np.zeros((*shape, len(contrasts), 2))
        if len(self):
            solve_each(
                _plain(self.offsets, np.int64),
                _plain(self.levels, np.int32),
                _plain(np.zeros((0, 0)) if self.loadings is None else self.loadings, np.float64),
                _plain(self.values, np.float64),
                _plain(self.weights, np.float64),
                self.n_conditions,
                _plain(contrasts, np.float64),
                all_ratios,
                totals,
                estimates,
                by_row,
            )
        df = self.sizes[:, None] - totals[..., 2]
        return Fit(totals[..., 0], totals[..., 1], df, estimates[..., 0], estimates[..., 1])


def _plain(array: Array, dtype: type) -> Array:
    """Make an array contiguous and writable, so that the kernel is compiled only once."""
    return np.require(array, dtype, ["C", "W"])
