"""What summaries start from: a study's assays and measured cells, as numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Bools, Floats, Ints
from isostore.stats.summaries import groups
from isostore.stats.summaries.options import MIN_BATCH_SIZE
from isostore.stats.summaries.two_way import Layout


@dataclass(frozen=True)
class Assays:
    """One entry an assay: one measurement of a sample, its fractions summed.

    Within a plex, the references come first and the other channels follow in their label's order.
    """

    sample: Ints
    name: NDArray[np.object_]
    """The sample's name."""
    channel: NDArray[np.object_]
    plex: Ints
    """Plexes count from 1. A label-free assay has 0."""
    batch: Ints
    is_reference: Bools
    is_isobaric: Bools
    log2_amount: Floats
    """NaN for a blank, or where the design gives none."""

    @classmethod
    def label_free(cls, size: int) -> Assays:
        """Nameless assays in one batch, each a sample of its own."""
        names, zeros, no = np.full(size, "", object), np.zeros(size, np.int64), np.zeros(size, bool)
        return cls(np.arange(size), names, names, zeros, zeros, no, no, np.full(size, np.nan))

    def __len__(self) -> int:
        return len(self.sample)

    def without_plexes(self) -> Assays:
        """The same assays, as if label-free."""
        return replace(self, plex=np.zeros_like(self.plex), is_isobaric=np.zeros(len(self), bool))

    @cached_property
    def plex_or_batch(self) -> Ints:
        """Numbers the assays that were measured together, and so share each ion's response."""
        batch = np.where(self.plex == 0, self.batch, 0)
        block = groups.numbered(groups.pair(self.plex, batch))
        sizes = np.bincount(block)[block[self.plex == 0]]
        return block if (sizes >= MIN_BATCH_SIZE).all() else self.plex


@dataclass(frozen=True)
class Cells:
    """One entry a measured ion and assay, ordered by protein, block, ion and assay.

    Ions are numbered through the study in the order of their proteins. A block is a group of assays
    within which an ion has one level: a plex, a batch, or the whole study.
    """

    protein: Ints
    block: Ints
    ion: Ints
    assay: Ints
    log2: Floats
    log2_se: Floats
    """The standard error that the quantifier gave, or NaN."""

    def __len__(self) -> int:
        return len(self.log2)

    @property
    def n_ions(self) -> int:
        return groups.count(self.ion)

    def take(self, which: Bools | Ints) -> Cells:
        """Some of the cells, by a mask or by their positions."""
        if which.dtype == bool and which.all():
            return self
        columns = (self.protein, self.block, self.ion, self.assay, self.log2, self.log2_se)
        return Cells(*(column[which] for column in columns))  # type: ignore[arg-type]

    def in_blocks(self, block_of_assay: Ints) -> Cells:
        """The same cells, put into other blocks."""
        cells = replace(self, block=block_of_assay[self.assay])
        if np.array_equal(self.block, cells.block):
            return self
        key = groups.pair(groups.pair(cells.protein, cells.block), cells.ion)
        return cells.take(np.argsort(key, kind="stable"))

    @cached_property
    def row(self) -> Ints:
        """Numbers each ion in each block."""
        is_new = (np.diff(self.ion, prepend=-1) != 0) | (np.diff(self.block, prepend=-1) != 0)
        return np.cumsum(is_new) - 1

    @cached_property
    def layout(self) -> Layout:
        """A table for each protein and block, with ions as rows and assays as columns."""
        place = np.argsort(np.argsort(groups.label(self.assay, self.block), kind="stable"))
        column = groups.numbered(groups.pair(self.protein, place[self.assay]))
        return Layout(groups.starts(groups.pair(self.protein, self.block)), self.row, column)

    def by_column(self, labels: Ints) -> Ints:
        """A label of the cells, such as `assay`, for each column of the layout."""
        return groups.label(self.layout.column, labels)

    def by_row(self, labels: Ints) -> Ints:
        """A label of the cells, such as `ion`, for each row of the layout."""
        return groups.label(self.row, labels)
