"""Finds the scan from which each fragment spectrum's precursor was picked."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence

from isostore.readers.spectra.records import Columns
from isostore.readers.spectra.values import scan_number


class Timeline:
    """Scans by time, then by position in the file. Some files list all MS1 scans first."""

    def __init__(self) -> None:
        self.times = array("d")
        self.indices = array("i")

    def add(self, rt_s: float, index: int) -> None:
        """Add a scan that comes after all earlier ones in the file."""
        place = bisect_right(self.times, rt_s)
        self.times.insert(place, rt_s)
        self.indices.insert(place, index)

    def last_before(self, rt_s: float, index: int) -> int | None:
        """The scan that comes just before a time and position."""
        tied = bisect_left(self.times, rt_s), bisect_right(self.times, rt_s)
        place = bisect_left(self.indices, index, *tied)
        return self.indices[place - 1] if place else None


class Parents:
    """The spectra seen so far, as candidates. They are kept compactly, as there may be millions."""

    def __init__(self) -> None:
        self.index_of: dict[str | int | None, int] = {}
        """By scan number, and by native id where that does not lead to the scan number."""
        self.levels = array("i")
        """By position in the file; 0 for an entry that is not a mass spectrum."""
        self.time_of: dict[int, float] = {}
        """Of the fragment spectra that `find` has yet to see."""
        self.timelines: dict[tuple[int, float | None], Timeline] = defaultdict(Timeline)
        """By level and FAIMS voltage. The voltage None has all scans of the level."""
        self.latest_s = 0.0

    def add(self, spectra: Columns) -> None:
        """Add the file's next spectra. One without a time gets that of the one before."""
        names = ("spectrum_index", "native_id", "scan", "ms_level", "rt_s", "faims_cv")
        rows = sorted(zip(*map(spectra.__getitem__, names), strict=True))
        self.levels.extend([0] * (rows[-1][0] + 1 - len(self.levels)))
        for index, native_id, scan, level, rt_s, voltage in rows:
            is_first = scan is not None and self.index_of.setdefault(scan, index) == index
            if native_id is not None and not (is_first and scan_number(native_id) == scan):
                self.index_of[native_id] = index
            if scan is not None and not is_first:  # a repeated scan number means the latest scan
                self.index_of[str(scan)] = index
            self.levels[index] = level
            self.latest_s = self.latest_s if rt_s is None else rt_s
            if level > 1:
                self.time_of[index] = self.latest_s
            self.timelines[level, None].add(self.latest_s, index)
            if voltage is not None:
                self.timelines[level, voltage].add(self.latest_s, index)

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
        rt_s, is_lacking = self.time_of.pop(index), False
        for name in filter(None, stated):
            parent = self.index_of.get(name if name in self.index_of else scan_number(name))
            if parent is not None and self.levels[parent] == level:
                return parent
            is_lacking |= parent is None
        timeline = self.timelines.get((level, voltage)) or self.timelines[level, None]
        return None if is_lacking else timeline.last_before(rt_s, index)
