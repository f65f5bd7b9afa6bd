"""Take in a study's cells in any order, and divide them into parts that hold whole proteins."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from isostore.numerics import Ints
from isostore.partitions import Columns, Parts, Workspace
from isostore.partitions.sorting import Sorter
from isostore.stats.summaries import groups
from isostore.stats.summaries.fractions import Runs
from isostore.stats.summaries.study import Cells, Ions

MAX_UNDIVIDED_PARTS = 4
"""A study of no more parts than this is quicker as one, which stays in memory."""


@dataclass(frozen=True)
class Measured:
    """A study's cells and ions, in matching parts."""

    runs: Parts[Runs]
    ions: Parts[Ions]
    spans: list[range]
    """Each part's ions, by their numbers in the study."""
    has_runs: bool
    """Whether some assays have several runs, or are fractions."""
    has_forms: bool
    """Whether tagged peptides are in several SILAC forms."""


class Intake:
    """Collects the cells of some ions. `n_cells` has about how many to expect of each ion."""

    def __init__(self, ions: Ions, n_cells: Ints, space: Workspace) -> None:
        self.n_cells = 0
        self.sorter = Sorter(space)
        self._ions, self._space, self._has_runs = ions, space, False
        self._bounds = _bounds(ions, n_cells, space.part_size)
        self._part = np.repeat(np.arange(len(self._bounds) - 1), np.diff(self._bounds))

    def add(self, cells: Any) -> None:
        """Take an Arrow table with rows of `_assay_cells`. It may lack runs and fractions."""
        values = ("log2_intensity", "log2_se")
        rows: Columns = {name: np.asarray(cells[name], np.float64) for name in values}
        for name in ("ion", "assay", "run_number", "fraction_number"):
            column = cells[name] if name in cells.column_names else np.zeros(len(cells))
            rows[name] = np.asarray(column).astype(np.int32, copy=False)
        self.sorter.add(self._part[rows["ion"]], rows)
        self.n_cells += len(cells)
        self._has_runs |= bool(rows["run_number"].any())

    def finish(self) -> Measured:
        """The parts that have cells."""
        found = self.sorter.finish()
        every = [range(*ends) for ends in pairwise(self._bounds.tolist())]
        spans = [every[number] for number in found]
        ions = Parts.of(self._space, map(self._ions.within, spans))
        runs = Parts.chain(self._space, found.values()).map(_ordered, ions).kept()
        return Measured(runs, ions, spans, self._has_runs, self._ions.peptide is not None)


def _bounds(ions: Ions, n_cells: Ints, part_size: int) -> Ints:
    """The first ion of each part, and the end of the last.

    No part ends within a protein, or between the SILAC forms of a peptide.
    """
    total, size = int(n_cells.sum()), len(n_cells)
    if total <= MAX_UNDIVIDED_PARTS * part_size:
        return np.array([0, size])
    firsts = groups.starts(ions.protein)[:-1]
    if ions.peptide is not None:
        last_form = np.zeros(groups.count(ions.peptide), np.int64)
        np.maximum.at(last_form, ions.peptide, np.arange(size))
        reach = np.maximum.accumulate(np.append(-1, last_form[ions.peptide]))
        firsts = firsts[reach[firsts] < firsts]
    part = (np.cumsum(n_cells) - n_cells)[firsts] * -(-total // part_size) // total
    return np.append(firsts[groups.starts(part)[:-1]], size)


def _ordered(rows: Columns, ions: Ions) -> Runs:
    ion, assay = rows["ion"].astype(np.int64) - ions.first, rows["assay"].astype(np.int64)
    order = np.argsort(groups.pair(groups.pair(ion, assay), rows["run_number"]), kind="stable")
    log2, log2_se, run, fraction = (
        rows[name][order] for name in ("log2_intensity", "log2_se", "run_number", "fraction_number")
    )
    ion, block = ion[order], np.zeros(len(order), np.int64)
    return Runs(Cells(ions.protein[ion], block, ion, assay[order], log2, log2_se), run, fraction)
