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
from typing import Any, Generic, TypeVar

import numpy as np

from isostore.numerics import Array, Ints
from isostore.partitions.files import Columns, Saved, save

T = TypeVar("T", covariant=True)
U = TypeVar("U")
Note = TypeVar("Note")
Source = Callable[[], Any]
"""Reads or computes one part. It can be sent to another process."""

PARTS_PER_WAVE = 32
"""Where what the parts give, or what they replace, would pile up, this many are done at a time."""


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


class Folder:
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
    folders: frozenset[Folder] = frozenset()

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
        folder = Folder(self.space)
        saving, saved = self.map(_save_with_note, folder.path), []
        for wave in self._waves():
            saved += saving.pick(wave).collect()
            for source in replacing.pick(wave).sources if replacing else ():
                assert isinstance(source, Saved)
                source.remove()
        sources = tuple(source for source, _ in saved)
        return Parts(self.space, sources, frozenset([folder])), [note for _, note in saved]

    def _waves(self) -> list[Ints]:
        return np.array_split(np.arange(len(self)), 1 + len(self) // PARTS_PER_WAVE)

    @staticmethod
    def chain(space: Workspace, several: Iterable[Parts[U]]) -> Parts[U]:
        """The parts of several, one after the other."""
        several = list(several)
        sources = tuple(source for each in several for source in each.sources)
        return Parts(space, sources, frozenset().union(*(each.folders for each in several)))


def concatenated(tables: Sequence[Columns]) -> Columns:
    """The rows of several tables with the same columns."""
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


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
