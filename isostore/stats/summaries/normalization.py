"""Offsets that make assays comparable: what to subtract from each one's log2 intensities.

All but `median` compare an ion with itself in other assays, so that missing values and changed
proteins do not shift the result. They do so within blocks first, where ratios are most precise, and
then between the blocks.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from isostore.stats.multiq import SD_PER_MAD, fit_gaussian
from isostore.stats.summaries import groups
from isostore.stats.summaries.groups import Floats, Ints
from isostore.stats.summaries.study import Assays, Cells

Aligner = Callable[[Ints, Ints, Floats, int], Floats]
"""Takes each value's row and column, the values and the number of columns. Gives each column's
offset, NaN where it shares no row with another."""

MOST_IONS = 20
"""Of one protein, for the mode: albumin or a bait must not outvote all the others."""
MOST_ROUNDS = 10
SETTLED = 0.01
"""Rounds end when no offset moves by this share of the ratios' scatter."""
PRIOR_DF = 4
"""How many values' worth of the typical variance is mixed into each ion's own."""
BANDWIDTH = 2.0
"""Of the density whose peak is the mode, in standard deviations times n^(-1/7)."""
BINS_PER_BANDWIDTH = 8
REACH = 6
"""The mode is sought within this many standard deviations of the median."""
ROUNDING = 1e-9
"""Scatter below this, in log2, is only the rounding of floats."""


def offsets(cells: Cells, assays: Assays, how: str) -> Floats:
    """Each assay's offset by `mode`, `gaussian`, `median`, or else as for chosen proteins.

    Offsets average 0. One is NaN where the cells do not compare the assay with any other.
    """
    if how == "median":
        found = groups.median(cells.assay, cells.log2, len(assays))
    elif how == "gaussian":
        found = _in_two_levels(cells, assays.plex, by_gaussian)
    elif how == "mode":
        found = _in_two_levels(_commonest_ions(cells), assays.plex_or_batch, by_mode)
    else:
        found = _in_two_levels(cells, assays.plex_or_batch, by_median)
    return found if np.isnan(found).all() else found - np.nanmean(found)


def _commonest_ions(cells: Cells) -> Cells:
    """The cells of each protein's most often measured ions, in each block."""
    table = groups.label(cells.row, groups.pair(cells.protein, cells.block))
    place = groups.rank(table, -np.bincount(cells.row))
    return cells.take(place[cells.row] < MOST_IONS)


def _in_two_levels(cells: Cells, block_of_assay: Ints, align: Aligner) -> Floats:
    """Each assay's offset, by `align` within the blocks and then between them."""
    cells = cells.in_blocks(block_of_assay)
    row, n_blocks = cells.row, groups.count(block_of_assay)
    within = align(row, cells.assay, cells.log2, len(block_of_assay))
    if not block_of_assay.any():
        return within
    levels = groups.mean(row, cells.log2 - np.nan_to_num(within)[cells.assay])
    between = align(cells.by_row(cells.ion), cells.by_row(cells.block), levels, n_blocks)
    return within + np.nan_to_num(between)[block_of_assay]


def by_mode(row: Ints, column: Ints, y: Floats, size: int) -> Floats:
    """The mode of each column's log ratios to the row means, in which steady rows count most."""
    return _by_centre(row, column, y, size, mode)


def by_median(row: Ints, column: Ints, y: Floats, size: int) -> Floats:
    """The median of each column's log ratios to the row means."""
    return _by_centre(row, column, y, size, lambda ratios, _: float(np.median(ratios)))


def by_gaussian(row: Ints, column: Ints, y: Floats, size: int) -> Floats:
    """Multi-Q's way: the mode of a Gaussian fitted to the linear ratios over the first column."""
    result = np.full(size, np.nan)
    reference = np.full(groups.count(row), np.nan)
    for cells in groups.members(column):
        ratios = np.exp2(y[cells] - reference[row[cells]])
        if np.isnan(ratios).all():  # the first column of its block
            reference[row[cells]] = y[cells]
            result[column[cells[0]]] = 0
        else:
            result[column[cells[0]]] = np.log2(fit_gaussian(ratios).mode)
    return result


def _by_centre(
    row: Ints, column: Ints, y: Floats, size: int, centre: Callable[[Floats, Floats], float]
) -> Floats:
    """Move each column by the centre of its ratios, and repeat, as the row means move too."""
    is_compared = groups.has_company(row)
    row, column, y = groups.numbered(row[is_compared]), column[is_compared], y[is_compared]
    result = np.full(size, np.nan)
    result[column] = 0
    columns, counts = list(groups.members(column)), np.bincount(row)
    for turn in range(MOST_ROUNDS if columns else 0):
        ratios = y - result[column]
        ratios -= groups.mean(row, ratios)[row]
        squares = groups.total(row, ratios**2)
        typical = max(float(np.median(squares / (counts - 1))), ROUNDING**2)
        precision = (counts - 1 + PRIOR_DF) / (squares + PRIOR_DF * typical)
        # Until the columns are roughly level, a row's scatter is mostly their offsets.
        weight = precision[row] if turn else np.ones(len(y))
        moves = np.array([centre(ratios[cells], weight[cells]) for cells in columns])
        result[~np.isnan(result)] += moves
        if np.ptp(moves) < SETTLED * np.sqrt(typical):
            break
    return result


def mode(values: Floats, weights: Floats) -> float:
    """The peak of a weighted Gaussian kernel density."""
    middle = float(np.median(values))
    scatter = SD_PER_MAD * float(np.median(np.abs(values - middle)))
    if scatter < ROUNDING:
        return middle
    step = BANDWIDTH * scatter * len(values) ** (-1 / 7) / BINS_PER_BANDWIDTH
    reach = int(REACH * scatter / step)
    bins = np.rint((values - middle) / step)
    is_near = np.abs(bins) < reach
    histogram = np.bincount(bins[is_near].astype(np.int64) + reach, weights[is_near], 2 * reach + 1)
    distances = np.arange(-4 * BINS_PER_BANDWIDTH, 4 * BINS_PER_BANDWIDTH + 1) / BINS_PER_BANDWIDTH
    density = np.convolve(histogram, np.exp(-0.5 * distances**2))
    peak = int(density.argmax())
    left, top, right = density[peak - 1 : peak + 2]
    vertex = peak + 0.5 * (left - right) / (left - 2 * top + right)
    return float(middle + (vertex - reach - len(distances) // 2) * step)
