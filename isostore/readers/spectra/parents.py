"""Finds the scan from which each fragment spectrum's precursor was picked."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict

from isostore.readers.spectra.records import Spectrum
from isostore.readers.spectra.values import scan_number

Moment = tuple[float, int]
"""Time, then position in the file. Files need not be in time order: some list all MS1 first."""


class Parents:
    """The spectra seen so far, as candidates."""

    def __init__(self) -> None:
        self.by_name: dict[str | int | None, tuple[int, int]] = {}
        self.by_level: dict[int, list[Moment]] = defaultdict(list)
        self.by_level_and_voltage: dict[tuple[int, float], list[Moment]] = defaultdict(list)
        self.latest_s = 0.0

    def add(self, spectrum: Spectrum) -> Moment:
        """Take the file's next spectrum. One without a time gets that of the one before."""
        index, level = spectrum.spectrum_index, spectrum.ms_level
        if spectrum.rt_s is not None:
            self.latest_s = spectrum.rt_s
        moment = (self.latest_s, index)
        self.by_name[spectrum.native_id] = self.by_name[spectrum.scan] = (level, index)
        insort(self.by_level[level], moment)
        if spectrum.faims_cv is not None:
            insort(self.by_level_and_voltage[level, spectrum.faims_cv], moment)
        return moment

    def find(self, spectrum: Spectrum, moment: Moment) -> int | None:
        """The stated parent, else the last scan a level up at the same FAIMS voltage.

        A stated parent that the file lacks gives None, since any other scan would be wrong.
        """
        level = spectrum.ms_level - 1
        if level < 1:
            return None
        stated = [self._named(name) for name in spectrum.parent_names]
        for candidate in stated:
            if candidate and candidate[0] == level:
                return candidate[1]
        if None in stated:
            return None
        moments = self.by_level[level]
        if spectrum.faims_cv is not None:
            moments = self.by_level_and_voltage.get((level, spectrum.faims_cv), moments)
        earlier = bisect_left(moments, moment)
        return moments[earlier - 1][1] if earlier else None

    def _named(self, name: str) -> tuple[int, int] | None:
        if name in self.by_name:
            return self.by_name[name]
        scan = scan_number(name)
        return None if scan is None else self.by_name.get(scan)
