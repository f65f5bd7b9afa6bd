"""Turns a group of mzML entries from text into numbers, a column at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cache
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from isostore.numerics import Floats
from isostore.readers import limits
from isostore.readers.source import Source
from isostore.readers.spectra import values
from isostore.readers.spectra.binary import TooLongError, decode
from isostore.readers.spectra.bulk import start_decoding
from isostore.readers.spectra.mzml_entries import Entry
from isostore.readers.spectra.points import Points
from isostore.readers.spectra.records import GROUP_POINTS, Columns, Group, damaged


class Conversion:
    """Entries of one kind. Their arrays are inflated in `thread` until they are asked for."""

    def __init__(self, source: Source, entries: list[Entry], thread: Executor) -> None:
        self.source = source
        self.entries = entries
        self.text = text = SimpleNamespace(
            **dict(zip(Entry._fields, zip(*entries, strict=True), strict=True))
        )
        self.lengths = self._each(_stated_length, text.length)
        self.x = start_decoding(thread, text.x_text, text.x_encoding, self.lengths)
        self.y = start_decoding(thread, text.y_text, text.y_encoding, self.lengths)

    def spectra(self, indices: Sequence[int]) -> Group:
        """The entries as spectra, given their positions in the file."""
        text, each = self.text, self._each
        precursor_mz, low, high = zip(
            *each(_isolation, text.selected_mz, text.target_mz, text.below_mz, text.above_mz),
            strict=True,
        )
        levels = each(_ms_level, text.ms_level, text.is_fragment)
        windows = cache(values.scan_windows)
        columns: Columns = {
            "spectrum_index": indices,
            "native_id": text.id,
            "scan": [values.scan_number(e.old_native_id or e.id) for e in self.entries],
            "title": text.title,
            "ms_level": levels,
            "rt_s": each(values.seconds, text.time, text.time_unit_s),
            "precursor_mz": precursor_mz,
            "precursor_charge": each(values.integer, text.charge),
            "isolation_low_mz": low,
            "isolation_high_mz": high,
            "faims_cv": each(values.faims_voltage, text.faims_cv, text.filter_line),
            "is_centroid": text.is_centroid,
            "parent_names": list(zip(text.first_parent, text.last_parent, strict=True)),
            "polarity": [*map(values.polarity, text.polarity, text.filter_line)],
            "scan_windows": [
                windows(entry.window_edges, entry.filter_line) if level == 1 else ()
                for entry, level in zip(self.entries, levels, strict=True)
            ],
            "mobility": each(_mobility, text.mobility, levels),
            "has_peak_mobility": [*map(bool, text.mobility_text)],
        }
        points = self._points()
        if any(text.mobility_text):
            points = points._replace(mobility=self._mobilities(points))
        return Group("spectra", columns, points)

    def chromatograms(self) -> Group:
        """The entries as chromatograms."""
        text, points = self.text, self._points()
        units_s = [unit_s or 1.0 for unit_s in text.time_unit_s]
        with np.errstate(over="ignore"):  # left out later, with a warning
            points.x[:] *= np.repeat(units_s, np.diff(points.offsets))
        columns: Columns = {
            "native_id": text.id,
            "precursor_mz": self._each(_first_mz, text.target_mz, text.selected_mz),
            "product_mz": self._each(values.positive, text.product_mz),
        }
        return Group("chromatograms", columns, points)

    def _each(self, convert: Callable[..., Any], *columns: Sequence[Any]) -> list[Any]:
        """Convert each distinct row of some columns once. Most columns repeat a few values."""
        rows = list(zip(*columns, strict=True))
        results = dict.fromkeys(rows)
        for row in results:
            try:
                results[row] = convert(*row)
            except ValueError as cause:
                raise self._error(self.entries[rows.index(row)], cause) from None
        return [results[row] for row in rows]

    def _points(self) -> Points:
        x, y = self.x(), self.y()
        if x is not None and y is not None:
            return Points.of(self.lengths, [x], [y])
        xs, ys = [], []
        room = GROUP_POINTS + 2 * limits.MAX_ARRAY_VALUES  # in case the stated lengths are false
        for entry, length in zip(self.entries, self.lengths, strict=True):
            try:
                xs.append(decode(entry.x_text, entry.x_encoding, length))
                ys.append(decode(entry.y_text, entry.y_encoding, length))
                values.check_paired(len(xs[-1]), len(ys[-1]))
                if (room := room - len(xs[-1])) < 0:
                    raise TooLongError
            except ValueError as cause:
                raise self._error(entry, cause) from None
        return Points.of([*map(len, xs)], xs, ys)

    def _mobilities(self, points: Points) -> Floats:
        """The ion mobility of each point, or NaN in a spectrum without an array of them."""
        mobility = np.full(len(points.x), np.nan)
        for entry, (start, end) in zip(self.entries, pairwise(points.offsets), strict=True):
            if entry.mobility_text:
                try:
                    array = decode(entry.mobility_text, entry.mobility_encoding, int(end - start))
                    values.check_paired(end - start, len(array))
                except ValueError as cause:
                    raise self._error(entry, cause) from None
                mobility[start:end] = array
        return mobility

    def _error(self, entry: Entry, cause: ValueError) -> Exception:
        return damaged(self.source, f"{entry.kind} {entry.id!r}", cause)


def _stated_length(text: str | None) -> int:
    """0 unless it is plain digits, which are all that the size of a group allowed for."""
    length = int(text) if text and text.isdecimal() else 0
    if length > limits.MAX_ARRAY_VALUES:
        raise TooLongError
    return length


def _ms_level(text: str | None, is_fragment: bool) -> int:
    return values.integer(text) or 1 + is_fragment


def _mobility(text: str | None, level: int) -> float | None:
    """A frame's first scan may have a drift time of 0. For a precursor, 0 means unknown."""
    return 0.0 if level == 1 and values.number(text) == 0 else values.positive(text)


def _first_mz(preferred: str | None, other: str | None) -> float | None:
    return values.positive(preferred) or values.positive(other)


def _isolation(
    selected: str | None, target: str | None, below: str | None, above: str | None
) -> tuple[float | None, ...]:
    """The precursor's m/z, and the edges of the window."""
    selected_mz, target_mz = values.positive(selected), values.positive(target)
    window = values.isolation_window(
        target_mz or selected_mz, values.number(below), values.number(above)
    )
    return selected_mz or target_mz, *window
