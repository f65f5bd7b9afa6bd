"""The model behind `--select mixed` and `--method weighted`: how far each value can be trusted.

    log2 intensity = assay (fixed) + ion (random) + error
    variance of the error = trend(fitted intensity) * factor of the assay * factor of the ion

The trend and the factors are learned from the residuals of all proteins. Each factor is shrunk
toward 1, so an ion with few values follows the trend. Errors follow Student's t, which takes weight
from outlying cells. The model is fitted by iteratively reweighted least squares.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.stats.summaries import groups, two_way
from isostore.stats.summaries.study import Cells

ROUNDS = 6
ION_PRIOR_DF = 4
ASSAY_PRIOR_DF = 50
"""How many residuals' worth of the trend is mixed into an ion's and an assay's own variance."""
TAIL_DF = 4
"""Degrees of freedom of the errors' t distribution; the usual choice for robust fits."""
T_INFORMATION = (TAIL_DF + 1) / (TAIL_DF + 3)
"""What a value with such errors tells of its mean, relative to a normal one of the same scale."""
LEAST_VARIANCE = 1e-4
"""No intensity is known to better than about 1%."""
USUAL_VARIANCE = 0.1
"""Stands in where a study has no residuals at all: a CV of about 20%."""
MOST_BINS = 20
CELLS_PER_BIN = 200
MOST_TREND_CELLS = 200_000
LEAST_FREEDOM = 0.1
"""A residual with fewer degrees of freedom says too little to go into the trend."""
MEDIAN_CHI2 = 0.4549
"""The median of a squared standard normal value."""
ION_SD = 2.0
"""Of the ions' random effects, in log2: peptides of one protein differ about fourfold."""


@dataclass(frozen=True)
class Noise:
    """For each cell, what the model expects of it and what it found."""

    weight: Floats
    """1 / variance, lowered for an outlier."""
    excess: Floats
    """The squared residual over the variance expected of an ordinary ion."""
    freedom: Floats
    """The residual's degrees of freedom: what `excess` should be on average."""


def learn(cells: Cells) -> Noise:
    """Fit the model to all proteins."""
    if not len(cells):
        return Noise(np.empty(0), np.empty(0), np.empty(0))
    weight, trust = np.full(len(cells), 1 / LEAST_VARIANCE), np.ones(len(cells))
    for _ in range(ROUNDS):
        residuals = fit(cells, weight).residuals
        squares, freedom = residuals**2, two_way.freedom(cells.layout, weight)
        usual = trend(cells.log2 - residuals, squares, freedom)
        by_assay = _factors(cells.assay, trust * squares / usual, freedom, ASSAY_PRIOR_DF)
        usual *= (by_assay / np.median(by_assay))[cells.assay]
        by_ion = _factors(cells.ion, trust * squares / usual, freedom, ION_PRIOR_DF)
        variance = np.fmax(np.maximum(usual * by_ion[cells.ion], LEAST_VARIANCE), cells.log2_se**2)
        z_squared = squares / (variance * np.maximum(freedom, LEAST_FREEDOM))
        trust = (TAIL_DF + 1) / (TAIL_DF + z_squared)
        weight = trust * T_INFORMATION / variance
    return Noise(weight, squares / usual, freedom)


def fit(cells: Cells, weight: Floats) -> two_way.Fit:
    """The model's effects, given the weights."""
    return two_way.fit(cells.layout, cells.log2, weight, ridge=ION_SD**-2)


def trend(fitted: Floats, squares: Floats, freedom: Floats) -> Floats:
    """The variance usual at each fitted intensity: medians in bins, joined by straight lines."""
    chosen = np.flatnonzero(freedom > LEAST_FREEDOM)
    if not len(chosen):
        return np.full(len(fitted), USUAL_VARIANCE)
    chosen = chosen[:: 1 + len(chosen) // MOST_TREND_CELLS]
    chosen = chosen[np.argsort(fitted[chosen], kind="stable")]
    bins = np.array_split(chosen, np.clip(len(chosen) // CELLS_PER_BIN, 1, MOST_BINS))
    centres = [np.median(fitted[cells]) for cells in bins]
    variances = [np.median(squares[cells] / freedom[cells]) / MEDIAN_CHI2 for cells in bins]
    return np.interp(fitted, centres, np.maximum(variances, LEAST_VARIANCE))


def _factors(group: Ints, excess: Floats, freedom: Floats, prior_df: float) -> Floats:
    """Each group's variance relative to the expected one, shrunk toward 1."""
    return (prior_df + groups.total(group, excess)) / (prior_df + groups.total(group, freedom))
