"""Work on more data than memory holds: in parts that wait on disk, and that any worker can take.

A function is mapped over the parts, and what it learns of each is collected. Results come back in
the parts' order, so they do not depend on the workers. Data in a single part stay in memory, and in
this process.
"""

from __future__ import annotations

import shutil
import uuid
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from isostore.numerics import Array, Ints
from isostore.partitions.files import Columns, Records, Saved, save

T = TypeVar("T", covariant=True)
U = TypeVar("U")
Note = TypeVar("Note")
Source = Callable[[], Any]
"""Reads or computes one part. It can be sent to another process."""

PARTS_PER_WAVE = 32
"""Where what the parts give, or what they replace, would pile up, this many are done at a time."""
PARTS_PER_SPILL = 8
"""A `Sorter` holds this many parts' worth of rows before it writes them."""


def run_here(tasks: Sequence[Source]) -> list[Any]:
    """The results of some tasks, run one by one."""
    return [task() for task in tasks]


@dataclass(frozen=True)
class Workspace:
    """Where parts are kept, and who works on them."""

    folder: Path
    """Every worker must see it. It is made when it is first needed."""
    part_size: int
    """About how many rows a part should have."""
    run: Callable[[Sequence[Source]], list[Any]] = run_here


IN_MEMORY = Workspace(Path(), part_size=1 << 48)
"""Has parts so large that there is never more than one."""


class _Folder:
    """Files of parts, which are removed once no `Parts` needs them."""

    def __init__(self, space: Workspace) -> None:
        self.path = space.folder / uuid.uuid4().hex[:16]
        self.path.mkdir(parents=True)
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(frozen=True)
class Parts(Generic[T]):
    """Values that are never all in memory. Each is read or computed whenever it is needed."""

    space: Workspace
    sources: tuple[Source, ...]
    folders: frozenset[_Folder] = frozenset()

    @staticmethod
    def of(space: Workspace, values: Iterable[U]) -> Parts[U]:
        """Values that are in memory already."""
        return Parts(space, tuple(map(_constant, values)))

    def __len__(self) -> int:
        return len(self.sources)

    def map(self, function: Callable[..., U], *arguments: Any) -> Parts[U]:
        """`function(part, *arguments)` for each part. Other `Parts` give their matching part."""
        given = (self, *arguments)
        columns = [
            each.sources if isinstance(each, Parts) else [_constant(each)] * len(self)
            for each in given
        ]
        sources = tuple(partial(_call, function, *row) for row in zip(*columns, strict=True))
        folders = (each.folders for each in given if isinstance(each, Parts))
        return Parts(self.space, sources, self.folders.union(*folders))

    def pick(self, positions: Iterable[int]) -> Parts[T]:
        """Some of the parts."""
        return replace(self, sources=tuple(self.sources[position] for position in positions))

    def joined(self: Parts[U], groups: Iterable[Iterable[int]]) -> Parts[list[U]]:
        """Fewer parts: for each group of positions, a list of the parts there."""
        sources = tuple(partial(run_here, self.pick(group).sources) for group in groups)
        return Parts(self.space, sources, self.folders)

    def collect(self) -> list[T]:
        """Compute all parts. They should be small."""
        return self.space.run(self.sources) if len(self) > 1 else run_here(self.sources)

    def total(self: Parts[Array]) -> Array:
        """The sum of arrays. Those that end sooner along their last axis are padded with 0."""
        total = None
        for wave in self._waves():
            for term in self.pick(wave).collect():
                total = term if total is None else _padded_sum(total, term)
        return np.zeros(0) if total is None else total

    def kept(self) -> Parts[T]:
        """Compute the parts once, for several uses."""
        return self.map(_without_note).kept_with_notes()[0]

    def kept_with_notes(
        self: Parts[tuple[U, Note]], replacing: Parts[Any] | None = None
    ) -> tuple[Parts[U], list[Note]]:
        """Of parts that are pairs, keep the first halves and collect the second.

        The files of the kept parts in `replacing` are removed as their successors are written.
        """
        if len(self) <= 1:
            pairs = self.collect()
            return Parts.of(self.space, [part for part, _ in pairs]), [note for _, note in pairs]
        folder = _Folder(self.space)
        saving, saved = self.map(_save_with_note, folder.path), []
        for wave in self._waves():
            saved += saving.pick(wave).collect()
            for source in replacing.pick(wave).sources if replacing else ():
                assert isinstance(source, Saved)
                source.remove()
        sources = tuple(source for source, _ in saved)
        return Parts(self.space, sources, frozenset([folder])), [note for _, note in saved]

    def regrouped(self: Parts[tuple[Ints, Columns]]) -> dict[int, Parts[Columns]]:
        """Of parts that are rows with a group number for each, make one part of each group."""
        if len(self) == 1:
            return _split(self.space, *self.collect()[0])
        folder = _Folder(self.space)
        return _gathered(self.space, self.map(_scatter, folder.path).collect(), folder)

    def _waves(self) -> list[Ints]:
        return np.array_split(np.arange(len(self)), 1 + len(self) // PARTS_PER_WAVE)

    @staticmethod
    def chain(space: Workspace, several: Iterable[Parts[U]]) -> Parts[U]:
        """The parts of several, one after the other."""
        several = list(several)
        sources = tuple(source for each in several for source in each.sources)
        return Parts(space, sources, frozenset().union(*(each.folders for each in several)))


class Sorter:
    """Takes rows in any order, each with a group number, and makes one part of each group."""

    def __init__(self, space: Workspace) -> None:
        self.n_waiting = 0
        """The number of rows in memory."""
        self._space = space
        self._waiting: list[tuple[Ints, Columns]] = []
        self._spilled: list[_Scattered] = []
        self._folder: _Folder | None = None

    def add(self, group: Ints, rows: Columns) -> None:
        """Take more rows."""
        self._waiting.append((group, rows))
        self.n_waiting += len(group)
        if self.n_waiting >= PARTS_PER_SPILL * self._space.part_size:
            self.spill()

    def spill(self) -> None:
        """Write the rows that are in memory."""
        if self._waiting:
            self._folder = self._folder or _Folder(self._space)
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


def concatenated(tables: Sequence[Columns]) -> Columns:
    """The rows of several tables with the same columns."""
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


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
    space: Workspace, scattered: Sequence[_Scattered], folder: _Folder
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


def _constant(value: Any) -> Source:
    return partial(_itself, value)


def _itself(value: U) -> U:
    return value


def _call(function: Callable[..., U], *sources: Source) -> U:
    return function(*run_here(sources))


def _without_note(part: U) -> tuple[U, None]:
    return part, None


def _padded_sum(first: Array, second: Array) -> Array:
    short, long = sorted((first, second), key=lambda term: term.shape[-1])
    total = long.astype(np.result_type(first, second))
    total[..., : short.shape[-1]] += short
    return total


def _save_with_note(pair: tuple[Any, Note], folder: Path) -> tuple[Source, Note]:
    return save(pair[0], folder), pair[1]
