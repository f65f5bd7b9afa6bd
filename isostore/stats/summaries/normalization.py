"""Offsets that make assays comparable: what to subtract from each one's log2 intensities.

All but `median` compare an ion with itself in other assays, so that missing values and changed
proteins do not shift the result. They do so within blocks first, where ratios are most precise, and
then between the blocks.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import NormalDist

import numpy as np

from isostore.numerics import SD_PER_MAD, Floats, Ints
from isostore.stats.moderation import shrink
from isostore.stats.multiq import fit_gaussian
from isostore.stats.summaries import groups
from isostore.stats.summaries.study import Assays, Cells

Aligner = Callable[[Floats], Floats]
"""Takes log2 values with a row an assay and a column an ion, NaN where missing. Gives each assay's
offset, NaN where nothing compares it with the others."""
Centre = Callable[[Floats, Floats], tuple[float, float]]
"""Takes log ratios and their weights. Gives their centre, and a score for how clear it is."""

MAX_IONS_PER_PROTEIN = 20
"""The mode uses at most this many ions of a protein, so that albumin or a bait cannot dominate."""
N_REFERENCE_ASSAYS = 5
"""Every assay is compared with this many others, so that time is linear in their number."""
PRIOR_DF = 4
"""The degrees of freedom with which each ion's variance is shrunk toward the typical one."""
MIN_PEAK_SHARE = 0.15
MIN_PEAK_PROTEINS = 12
"""A peak of the density holds at least this share of the ions, and this many proteins' worth of
them, since the ions of a few proteins can cluster by chance."""
MIN_PEAK_WIDTH = 0.01
"""The narrowest peak, as a share of the SD of all ratios. It bounds the size of the histogram."""
BANDWIDTH = 2.0
"""The kernel density's bandwidth, in units of the peak's standard deviation times n^(-1/7)."""
BINS_PER_BANDWIDTH = 8
KERNEL = np.exp(-0.5 * np.linspace(-4, 4, 8 * BINS_PER_BANDWIDTH + 1) ** 2)
SEARCH_SDS = 4
"""The mode is sought within this many standard deviations of the median."""
ZERO_SD = 1e-9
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
        align = partial(by_mode, n_proteins=len(groups.starts(cells.protein)) - 1)
        found = _in_two_levels(_commonest_ions(cells), assays.plex_or_batch, align)
    else:
        found = _in_two_levels(cells, assays.plex_or_batch, by_median)
    return found if np.isnan(found).all() else found - np.nanmean(found)


def _commonest_ions(cells: Cells) -> Cells:
    """The cells of each protein's most often measured ions, in each block."""
    table = groups.label(cells.row, groups.pair(cells.protein, cells.block))
    place = groups.rank(table, -np.bincount(cells.row))
    return cells.take(place[cells.row] < MAX_IONS_PER_PROTEIN)


def _in_two_levels(cells: Cells, block_of_assay: Ints, align: Aligner) -> Floats:
    """Each assay's offset, by `align` within the blocks and then between them."""
    cells = cells.in_blocks(block_of_assay)
    within, between = np.full(len(block_of_assay), np.nan), np.zeros(groups.count(block_of_assay))
    for block in groups.members(cells.block):
        present, matrix = _matrix(cells.assay[block], cells.ion[block], cells.log2[block])
        within[present] = align(matrix)
    if cells.block.any():
        levels = groups.mean(cells.row, cells.log2 - np.nan_to_num(within)[cells.assay])
        present, matrix = _matrix(cells.by_row(cells.block), cells.by_row(cells.ion), levels)
        between[present] = np.nan_to_num(align(matrix))
    return within + between[block_of_assay]


def _matrix(row: Ints, column: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The rows that have values, and those values with NaN between them."""
    present, column = np.flatnonzero(np.bincount(row)), groups.numbered(column)
    matrix = np.full((len(present), groups.count(column)), np.nan)
    matrix[groups.numbered(row), column] = values
    return present, matrix


def by_gaussian(matrix: Floats) -> Floats:
    """Multi-Q's way: the mode of a Gaussian fitted to the linear ratios over the first assay."""
    return np.log2([fit_gaussian(np.exp2(assay - matrix[0])).mode for assay in matrix])


def by_median(matrix: Floats) -> Floats:
    """The median of the ions' log ratios between assays."""
    return _against_references(
        matrix, np.ones(matrix.shape[1]), lambda ratios, _: (np.median(ratios), len(ratios))
    )


def by_mode(matrix: Floats, n_proteins: int) -> Floats:
    """The mode of the ions' log ratios between assays, weighted by each ion's precision."""
    deviations = matrix - np.nanmean(matrix, axis=0)
    deviations -= np.nanmedian(deviations, axis=1, keepdims=True)
    squares, df = np.nansum(deviations**2, axis=0), np.isfinite(matrix).sum(axis=0) - 1
    typical = np.median(squares[df > 0] / df[df > 0]) if df.any() else 0.0
    precision = 1 / shrink(squares, df, max(typical, ZERO_SD), PRIOR_DF)
    share = float(np.clip(MIN_PEAK_PROTEINS / n_proteins, MIN_PEAK_SHARE, 0.5))
    return _against_references(matrix, precision, partial(mode, peak_share=share))


def _against_references(matrix: Floats, weights: Floats, centre: Centre) -> Floats:
    """Each assay's offset: the median of its comparisons with the few most complete assays.

    Each comparison is carried over to the reference whose ratios have the clearest centres.
    Ratios are taken pair by pair: against a mean of assays, a change in any would blur the peak.
    """
    references = np.argsort(np.isnan(matrix).sum(axis=1), kind="stable")[:N_REFERENCE_ASSAYS]
    shifts, support = np.full((len(matrix), len(references)), np.nan), np.zeros(len(references))
    for number, reference in enumerate(references):
        shifts[reference, number] = 0
        for assay in np.delete(np.arange(len(matrix)), reference):
            ratios = matrix[assay] - matrix[reference]
            is_known = ~np.isnan(ratios)
            if is_known.any():
                shifts[assay, number], weight = centre(ratios[is_known], weights[is_known])
                support[number] += weight
    estimates = shifts + shifts[references, support.argmax()]
    is_estimated = ~np.isnan(estimates)
    return groups.median(np.nonzero(is_estimated)[0], estimates[is_estimated], len(matrix))


def mode(values: Floats, weights: Floats, peak_share: float) -> tuple[float, float]:
    """The peak of a weighted Gaussian kernel density, and its height.

    The bandwidth follows the densest `peak_share` of the values, not the scatter of all, so that a
    narrow peak stays sharp among many changes.
    """
    ordered = np.sort(values)
    middle = float(np.median(ordered))
    scatter = SD_PER_MAD * float(np.median(np.abs(ordered - middle)))
    if scatter < ZERO_SD:
        return middle, float(weights.sum() / ZERO_SD)
    span = int(np.ceil(peak_share * len(values)))
    peak_sd = (
        (ordered[span:] - ordered[:-span]).min() / 2 / NormalDist().inv_cdf(0.5 + peak_share / 2)
    )
    peak_sd = np.clip(peak_sd, MIN_PEAK_WIDTH * scatter, scatter)
    step = BANDWIDTH * peak_sd * len(values) ** (-1 / 7) / BINS_PER_BANDWIDTH
    reach = int(SEARCH_SDS * scatter / step)
    bins = np.rint((values - middle) / step)
    is_near = np.abs(bins) < reach
    histogram = np.bincount(bins[is_near].astype(np.int64) + reach, weights[is_near], 2 * reach + 1)
    density = np.convolve(histogram, KERNEL)
    peak = int(density.argmax())
    left, top, right = density[peak - 1 : peak + 2]
    vertex = peak + 0.5 * (left - right) / (left - 2 * top + right)
    return float(middle + (vertex - reach - len(KERNEL) // 2) * step), float(top / step)
