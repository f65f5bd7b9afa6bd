"""Turn values that are divided by protein into matrices with a row an assay, for normalisation.

Each block of assays has a matrix of its own. One that is too large for memory is cut into slabs of
whole rows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.partitions import IN_MEMORY, Columns, Parts
from isostore.partitions.sorting import regrouped
from isostore.stats.summaries import groups

Entries = tuple[Ints, Ints, Floats]
"""Each entry's row, column and value."""
Aligner = Callable[[Parts[Floats]], Floats]
"""Takes the slabs of a matrix of log2 values, with NaN where one is missing. Gives each row's
offset, NaN where nothing compares it with the others."""

PARTS_PER_SLAB = 16
"""A slab has as many places as this many parts have cells. A cell takes far more memory."""


def aligned(entries: Parts[Entries], block_of_row: Ints, aligners: Sequence[Aligner]) -> Floats:
    """Each row's offset within its block, by that block's aligner. NaN for an empty row."""
    space, offsets = entries.space, np.full(len(block_of_row), np.nan)
    entries, widths = entries.map(_with_width).kept_with_notes()
    counts, width = entries.map(_count_by_row).total(), max([1, *widths])
    present, height = np.flatnonzero(counts), max(PARTS_PER_SLAB * space.part_size // width, 1)
    blocks = [present[members] for members in groups.members(block_of_row[present])]

    # Low blocks are put together in groups, and each slab of a tall block is a group.
    group, n_entries = np.zeros(len(block_of_row), np.int64), 0
    for rows in (rows for rows in blocks if len(rows) <= height):
        group[rows] = n_entries // space.part_size
        n_entries += counts[rows].sum()
    n_low, tall = groups.count(group), [rows for rows in blocks if len(rows) > height]
    for rows in tall:
        n_slabs = -(-len(rows) // height)
        group[rows] = groups.count(group) + np.arange(len(rows)) * n_slabs // len(rows)
    found = regrouped(entries.map(_grouped, group))

    low = Parts.chain(space, (part for number, part in found.items() if number < n_low))
    for assays, within in low.map(_align_each_block, block_of_row, aligners).collect():
        offsets[assays] = within
    for rows in tall:
        slabs = Parts.chain(space, (found.pop(each) for each in np.unique(group[rows]).tolist()))
        offsets[rows] = aligners[block_of_row[rows[0]]](slabs.map(_slab, width).kept())
    return offsets


def _with_width(entries: Entries) -> tuple[Entries, int]:
    return entries, groups.count(entries[1])


def _count_by_row(entries: Entries) -> Ints:
    return np.bincount(entries[0])


def _grouped(entries: Entries, group_of_row: Ints) -> tuple[Ints, Columns]:
    row, column, value = entries
    return group_of_row[row], {"row": row, "column": column, "value": value}


def _slab(entries: Columns, width: int) -> Floats:
    """The rows that have values, with NaN between those."""
    row = groups.numbered(entries["row"])
    matrix = np.full((groups.count(row), width), np.nan)
    matrix[row, entries["column"]] = entries["value"]
    return matrix


def _align_each_block(
    entries: Columns, block_of_row: Ints, aligners: Sequence[Aligner]
) -> tuple[Ints, Floats]:
    rows, offsets = [], []
    for members in groups.members(block_of_row[entries["row"]]):
        own = {name: column[members] for name, column in entries.items()}
        own["column"] = groups.numbered(own["column"])
        rows.append(np.flatnonzero(np.bincount(own["row"])))
        matrix = Parts.of(IN_MEMORY, [_slab(own, groups.count(own["column"]))])
        offsets.append(aligners[block_of_row[rows[-1][0]]](matrix))
    return np.concatenate(rows), np.concatenate(offsets)
