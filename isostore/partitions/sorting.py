"""Sort rows into parts, by a group number that each row has."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from isostore.numerics import Ints
from isostore.partitions import Folder, Parts, Workspace, concatenated
from isostore.partitions.files import Columns, Records

PARTS_PER_SPILL = 8
"""A `Sorter` holds this many parts' worth of rows before it writes them."""


def regrouped(parts: Parts[tuple[Ints, Columns]]) -> dict[int, Parts[Columns]]:
    """Of parts that are rows with a group number for each, make one part of each group."""
    if len(parts) == 1:
        return _split(parts.space, *parts.collect()[0])
    folder = Folder(parts.space)
    return _gathered(parts.space, parts.map(_scatter, folder.path).collect(), folder)


class Sorter:
    """Takes rows in any order, each with a group number, and makes one part of each group."""

    def __init__(self, space: Workspace) -> None:
        self.n_waiting = 0
        """The number of rows in memory."""
        self._space = space
        self._waiting: list[tuple[Ints, Columns]] = []
        self._spilled: list[_Scattered] = []
        self._folder: Folder | None = None

    def add(self, group: Ints, rows: Columns) -> None:
        """Take more rows."""
        self._waiting.append((group, rows))
        self.n_waiting += len(group)
        if self.n_waiting >= PARTS_PER_SPILL * self._space.part_size:
            self.spill()

    def spill(self) -> None:
        """Write the rows that are in memory."""
        if self._waiting:
            self._folder = self._folder or Folder(self._space)
            self._spilled.append(_scatter(self._taken(), self._folder.path))

    def finish(self) -> dict[int, Parts[Columns]]:
        """The part of each group that has rows, in the groups' order."""
        if self._folder or any(group.any() for group, _ in self._waiting):
            self.spill()
        if self._folder is None:
            return _split(self._space, *self._taken()) if self._waiting else {}
        spilled, folder, self._spilled, self._folder = self._spilled, self._folder, [], None
        return _gathered(self._space, spilled, folder)

    def _taken(self) -> tuple[Ints, Columns]:
        groups, rows = zip(*self._waiting, strict=True)
        self._waiting, self.n_waiting = [], 0
        return np.concatenate(groups), concatenated(rows)


class _Scattered(NamedTuple):
    """Rows on disk, in the order of their groups."""

    records: Records | None
    sizes: Ints
    """Of each group."""


def _order(group: Ints) -> Ints:
    # NumPy sorts narrow integers in linear time.
    return np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")


def _split(space: Workspace, group: Ints, rows: Columns) -> dict[int, Parts[Columns]]:
    """Each group's rows, in memory."""
    sizes = np.bincount(group)
    numbers = np.flatnonzero(sizes).tolist()
    pieces = [rows] * len(numbers)
    if len(numbers) > 1:
        members = np.split(_order(group), np.cumsum(sizes[numbers])[:-1])
        pieces = [{name: column[each] for name, column in rows.items()} for each in members]
    return {number: Parts.of(space, [each]) for number, each in zip(numbers, pieces, strict=True)}


def _scatter(numbered: tuple[Ints, Columns], folder: Path) -> _Scattered:
    group, rows = numbered
    records = Records.write(rows, _order(group), folder) if len(group) else None
    return _Scattered(records, np.bincount(group))


def _gathered(
    space: Workspace, scattered: Sequence[_Scattered], folder: Folder
) -> dict[int, Parts[Columns]]:
    """Each group's rows, from all the files that have some."""
    sizes = np.zeros((len(scattered), max((len(each.sizes) for each in scattered), default=0)), int)
    for row, each in zip(sizes, scattered, strict=True):
        row[: len(each.sizes)] = each.sizes
    starts, found = np.cumsum(sizes, axis=1) - sizes, {}
    for number in np.flatnonzero(sizes.sum(axis=0)).tolist():
        holders = np.flatnonzero(sizes[:, number])
        files = [scattered[each].records for each in holders.tolist()]
        source = partial(_gather, files, starts[holders, number], sizes[holders, number])
        found[number] = Parts[Columns](space, (source,), frozenset([folder]))
    return found


def _gather(files: Sequence[Any], starts: Ints, sizes: Ints) -> Columns:
    rows = {name: np.empty(sizes.sum(), kind) for name, kind in files[0].types.items()}
    for records, start, size, end in zip(files, starts, sizes, np.cumsum(sizes), strict=True):
        records.read_into({name: column[end - size : end] for name, column in rows.items()}, start)
    return rows
