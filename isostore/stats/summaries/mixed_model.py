"""The model behind `--select mixed` and `--method weighted`: the precision of each value.

    log2 intensity = assay (fixed) + ion (random) + error
    variance of the error = trend(fitted intensity) * factor of the assay * factor of the ion

The variance of the ions' effects, the trend and the factors are learned from all proteins. Each
factor is shrunk toward 1, so an ion with few values follows the trend. Errors follow Student's t,
which takes weight from outlying cells. The model is fitted by iteratively reweighted least squares.
Each round fits every part of the study, and then learns from them all what they share.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.partitions import Parts
from isostore.stats.moderation import shrink
from isostore.stats.summaries import groups, two_way
from isostore.stats.summaries.study import Cells

ITERATIONS = 6
ION_PRIOR_DF = 4
ASSAY_PRIOR_DF = 50
"""The prior degrees of freedom with which an ion's and an assay's factor are shrunk toward 1."""
TAIL_DF = 4
"""Degrees of freedom of the errors' t distribution; the usual choice for robust fits."""
T_INFORMATION = (TAIL_DF + 1) / (TAIL_DF + 3)
"""The Fisher information of a value with t errors, relative to a normal one of the same scale."""
MIN_VARIANCE = 1e-4
"""No intensity is known to better than about 1%."""
DEFAULT_VARIANCE = 0.1
"""The variance assumed where a study has no residuals at all: a CV of about 20%."""
MAX_BINS = 20
CELLS_PER_BIN = 200
MAX_TREND_CELLS = 200_000
TREND_GRID = 2048
MIN_GRID_SPAN = 0.01
"""The trend is looked up in a grid of this many steps, if it spans enough log2 intensity."""
MIN_RESIDUAL_DF = 0.1
"""A residual with fewer degrees of freedom is left out of the trend."""
MEDIAN_CHI2 = 0.4549
"""The median of a squared standard normal value."""
USUAL_ION_SD = 2.0
ION_SD_PRIOR_DF = 10
"""The SD (log2) of the ions' effects is shrunk toward the usual one as by this many ions."""


@dataclass(frozen=True)
class MixedFit:
    """Each cell's weight and residual under the fitted model."""

    weight: Floats
    """1 / variance, lowered for an outlier."""
    relative_square: Floats
    """The squared residual over the variance expected of a typical ion."""
    df: Floats
    """The residual's degrees of freedom: the expected value of `relative_square`."""


@dataclass(frozen=True)
class _Round:
    """What a round's fit of a part has left. It waits on disk, so residuals are worked out anew."""

    rows: Floats
    columns: Floats
    """The effects of the ions and the assays."""
    df: Floats
    """Of each cell's residual."""
    robust_weight: Floats
    """Each cell's, from the round before: below 1 for an outlier."""

    def residuals(self, cells: Cells, which: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """The fitted values of some of the part's cells, and their squared residuals."""
        log2, layout = cells.log2[which], cells.layout
        residuals = log2 - self.rows[layout.row[which]] - self.columns[layout.column[which]]
        return log2 - residuals, residuals**2


@dataclass(frozen=True)
class _Trend:
    """The typical variance at some fitted intensities, joined by straight lines."""

    centres: Floats
    variances: Floats

    def at(self, fitted: Floats) -> Floats:
        """As `np.interp`, but only the few values near a bend need its search for their line."""
        low, span = self.centres[0], np.ptp(self.centres)
        if len(fitted) < TREND_GRID or span < MIN_GRID_SPAN:
            return np.interp(fitted, self.centres, self.variances)
        # The first and last steps of the grid lie beyond the centres, and stand for all that do.
        scale = TREND_GRID / span
        edges = low + np.arange(-3, TREND_GRID + 5) / scale
        heights = np.interp(edges, self.centres, self.variances)
        rises = np.diff(heights)
        bends = ((self.centres - edges[0]) * scale).astype(np.int64)
        rises[np.add.outer(bends, [-1, 0, 1])] = np.nan
        place = (fitted - edges[0]) * scale
        step = place.astype(np.int64)
        found = heights.take(step, mode="clip") + rises.take(step, mode="clip") * (place - step)
        near = np.flatnonzero(np.isnan(found))
        found[near] = np.interp(fitted[near], self.centres, self.variances)
        return found


def fit_variances(cells: Parts[Cells]) -> tuple[Parts[MixedFit], float]:
    """Fit the model to cells that are `ready_to_fit`. Also gives the SD of the ions' effects."""
    ion_sd = USUAL_ION_SD
    learned: tuple[Any, ...] = ()
    for _ in range(ITERATIONS):
        refitted = cells.map(_refit, ion_sd, *learned)
        fits, notes = refitted.kept_with_notes(replacing=learned[0] if learned else None)
        squares, df, n_informative = np.transpose(notes)
        # A step toward the REML estimate: the effects' squares over their degrees of freedom.
        ion_sd = float(shrink(squares.sum(), df.sum(), USUAL_ION_SD**2, ION_SD_PRIOR_DF) ** 0.5)
        trend = _trend(cells, fits, n_informative.astype(np.int64))
        squares, df = cells.map(_sums_by_assay, fits, trend).total()
        by_assay = shrink(squares, df, 1, ASSAY_PRIOR_DF)
        learned = fits, trend, by_assay / np.median(by_assay if len(by_assay) else 1)
    return cells.map(_weighed, *learned), ion_sd


def fit(cells: Cells, weight: Floats, ion_sd: float) -> two_way.Fit:
    """The model's effects, given the weights."""
    return two_way.fit(cells.layout, cells.log2, weight, ridge=ion_sd**-2)


def ready_to_fit(cells: Cells) -> Cells:
    """The cells with their layout worked out, which is then kept with them."""
    _ = cells.layout.stacks, cells.layout.row_starts
    return cells


def _refit(cells: Cells, ion_sd: float, *learned: Any) -> tuple[_Round, Floats]:
    """Fit a part, with weights from what the last round has `learned`, if there was one.

    Also gives the squares and degrees of freedom of the ions' effects, and the number of residuals
    that inform the trend.
    """
    if learned:
        weight, robust_weight, _ = _weights(cells, *learned)
    else:
        weight, robust_weight = np.full(len(cells), 1 / MIN_VARIANCE), np.ones(len(cells))
    effects = fit(cells, weight, ion_sd)
    df = two_way.residual_df(cells.layout, weight, effects)
    information, linked = effects.row_weight, cells.layout.row_set
    ion_df = information / (information + ion_sd**-2) * (1 - 1 / np.bincount(linked)[linked])
    note = np.sum(effects.rows**2), ion_df.sum(), np.count_nonzero(df > MIN_RESIDUAL_DF)
    return _Round(effects.rows, effects.columns, df, robust_weight), np.array(note)


def _trend(cells: Parts[Cells], fits: Parts[_Round], n_informative: Ints) -> _Trend:
    """Medians in bins of fitted intensity, from evenly spaced cells of the whole study.

    Each residual has less than one degree of freedom and may be an outlier, so the trend is made of
    medians. `moderation.squeeze` fits a spline instead, to variances that have several.
    """
    if not n_informative.any():
        return _Trend(np.zeros(1), np.full(1, DEFAULT_VARIANCE))
    step = 1 + n_informative.sum() // MAX_TREND_CELLS
    firsts = Parts.of(cells.space, (n_informative - np.cumsum(n_informative)) % step)
    fitted, variance = np.hstack(cells.map(_spaced, fits, firsts, step).collect())
    n_bins = np.clip(len(fitted) // CELLS_PER_BIN, 1, MAX_BINS)
    bins = np.array_split(np.argsort(fitted, kind="stable"), n_bins)
    centres = np.array([np.median(fitted[each]) for each in bins])
    variances = [np.median(variance[each]) / MEDIAN_CHI2 for each in bins]
    return _Trend(centres, np.maximum(variances, MIN_VARIANCE))


def _spaced(cells: Cells, last: _Round, first: int, step: int) -> Floats:
    """The fitted values and variances of evenly spaced cells among those that inform the trend."""
    chosen = np.flatnonzero(last.df > MIN_RESIDUAL_DF)[first::step]
    fitted, squares = last.residuals(cells, chosen)
    return np.stack([fitted, squares / last.df[chosen]])


def _sums_by_assay(cells: Cells, last: _Round, trend: _Trend) -> Floats:
    """Each assay's squares relative to the trend, and their degrees of freedom."""
    fitted, squares = last.residuals(cells)
    relative = last.robust_weight * squares / trend.at(fitted)
    return np.stack([groups.total(cells.assay, each) for each in (relative, last.df)])


def _weights(
    cells: Cells, last: _Round, trend: _Trend, by_assay: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each cell's weight, the part of it that is for robustness, and its `relative_square`."""
    fitted, squares = last.residuals(cells)
    expected = trend.at(fitted) * by_assay[cells.assay]
    relative = squares / expected
    totals = cells.ion_totals(last.robust_weight * relative)
    by_ion = shrink(totals, cells.ion_totals(last.df), 1, ION_PRIOR_DF)
    variance = np.maximum(expected * by_ion[cells.ion], MIN_VARIANCE)
    variance = np.fmax(variance, cells.log2_se**2)
    z_squared = squares / (variance * np.maximum(last.df, MIN_RESIDUAL_DF))
    robust_weight = (TAIL_DF + 1) / (TAIL_DF + z_squared)
    return robust_weight * T_INFORMATION / variance, robust_weight, relative


def _weighed(cells: Cells, last: _Round, trend: _Trend, by_assay: Floats) -> MixedFit:
    weight, _, relative = _weights(cells, last, trend, by_assay)
    return MixedFit(weight, relative, last.df)
