"""Finds the scan from which each fragment spectrum's precursor was picked."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence

from isostore.readers.spectra.records import Columns
from isostore.readers.spectra.values import scan_number

Moment = tuple[float, int]
"""Time, then position in the file. Files need not be in time order: some list all MS1 first."""


class Parents:
    """The spectra seen so far, as candidates."""

    def __init__(self) -> None:
        self.index_of: dict[str | int | None, int] = {}
        """By native id and by scan number."""
        self.level_of: dict[int | None, int] = {}
        self.time_of: dict[int, float] = {}
        self.timelines: dict[tuple[int, float | None], list[Moment]] = defaultdict(list)
        """By level and FAIMS voltage. The voltage None has all scans of the level."""
        self.latest_s = 0.0

    def add(self, spectra: Columns) -> None:
        """Take the file's next spectra. One without a time gets that of the one before."""
        indices, levels = spectra["spectrum_index"], spectra["ms_level"]
        self.index_of.update(zip(spectra["native_id"], indices, strict=True))
        self.index_of.update(zip(spectra["scan"], indices, strict=True))
        self.index_of.pop(None, None)
        self.level_of.update(zip(indices, levels, strict=True))
        rows = zip(indices, levels, spectra["rt_s"], spectra["faims_cv"], strict=True)
        for index, level, rt_s, voltage in sorted(rows):
            self.time_of[index] = self.latest_s = self.latest_s if rt_s is None else rt_s
            moment, timeline = (self.latest_s, index), self.timelines[level, None]
            if timeline and moment < timeline[-1]:
                insort(timeline, moment)
            else:
                timeline.append(moment)
            if voltage is not None:
                insort(self.timelines[level, voltage], moment)

    def find(self, spectra: Columns) -> list[int | None]:
        """For each, the stated parent, else the last scan a level up at the same FAIMS voltage.

        A stated parent that the file lacks gives None, since any other scan would be wrong.
        """
        names = ("spectrum_index", "ms_level", "faims_cv", "parent_names")
        return [
            self._parent(index, level - 1, voltage, stated) if level > 1 else None
            for index, level, voltage, stated in zip(*map(spectra.__getitem__, names), strict=True)
        ]

    def _parent(
        self, index: int, level: int, voltage: float | None, stated: Sequence[str | None]
    ) -> int | None:
        is_lacking = False
        for name in filter(None, stated):
            parent = self.index_of.get(name if name in self.index_of else scan_number(name))
            if self.level_of.get(parent) == level:
                return parent
            is_lacking |= parent is None
        timeline = self.timelines.get((level, voltage)) or self.timelines[level, None]
        earlier = bisect_left(timeline, (self.time_of[index], index))
        return timeline[earlier - 1][1] if earlier and not is_lacking else None
