"""Extracted ion chromatograms of one run, from its index or else from its spectra.

Either source gives the run's scans and then blocks of peaks. The peaks in each target's window are
summed by scan, and the scans that could see the target are summed by frame. The rules, and the
order of the additions, are those of sql/macros/_chromatograms.sql.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from isostore.numerics import Array, Bools, Floats, Ints
from isostore.store.buffers import is_valid, list_sizes, numbers
from isostore.store.ms1_runs import Ms1Run
from isostore.store.peak_index import PeakIndex, decoded

SCAN_COLUMNS = {
    "spectrum_index": pa.int32(),
    "rt_s": pa.float64(),
    "faims_cv": pa.float64(),
    "frame": pa.int32(),
    "polarity": pa.int32(),
    "mobility": pa.float64(),
    "scan_low_mz": pa.list_(pa.float64()),
    "scan_high_mz": pa.list_(pa.float64()),
}
MAX_SUMS = 1 << 23
"""Targets are taken in batches that have at most this many sums, one a target and scan."""


class Target(NamedTuple):
    """The arguments of `xic`, with NaN for NULL."""

    mz: float
    ppm: float
    rt_start_s: float
    rt_end_s: float
    polarity: float
    mobility_low: float
    mobility_high: float
    only_signal: bool

    @property
    def window(self) -> tuple[float, float]:
        """The lowest and the highest m/z that count."""
        return self.mz * (1 - self.ppm * 1e-6), self.mz * (1 + self.ppm * 1e-6)

    @property
    def limits_mobility(self) -> bool:
        """Whether the peaks' mobilities matter."""
        return not (np.isnan(self.mobility_low) and np.isnan(self.mobility_high))


class Trace(NamedTuple):
    """A chromatogram: one value a scan, or with ion mobility a frame."""

    rt_s: Floats
    intensity: Floats
    spectrum_index: Array
    faims_cv: Floats


class _Peaks(NamedTuple):
    """A block of peaks. `mobility` is None where they have none of their own, or it is unread."""

    mz: Floats
    intensity: Floats
    spectrum_index: Array
    mobility: Floats | None


def from_index(index: PeakIndex, targets: Sequence[Target]) -> Iterator[Trace]:
    """Each target's chromatogram, from the blocks of an index that its window touches."""
    scans = _decoded_scans(index.encoded_scans())
    for batch in _batches(targets, scans):
        blocks = index.blocks(*np.transpose([target.window for target in batch]))
        yield from _traces(scans, map(_peaks_of_block, blocks), batch)


@lru_cache(maxsize=32)
def _decoded_scans(part: bytes) -> _Scans:
    """Decoding a run's scans takes longer than finding its peaks, and one query follows another."""
    return _Scans(decoded(part))


def from_spectra(run: Ms1Run, targets: Sequence[Target]) -> Iterator[Trace]:
    """Each target's chromatogram, from the row groups of spectra that are within its times."""
    with run.opened() as file:
        scans = _Scans(_scan_rows(file))
        sizes = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]
        row_group = np.repeat(np.arange(len(sizes)), sizes)
        for batch in _batches(targets, scans):
            columns = ["spectrum_index", "mz", "intensity"]
            if any(target.limits_mobility for target in batch):
                columns.append("peak_mobility")
            is_needed = np.any([scans.in_time(target) for target in batch], axis=0)
            groups = (
                file.read_row_group(n, columns) for n in sorted(set(row_group[is_needed].tolist()))
            )
            yield from _traces(scans, map(_peaks_of_spectra, groups), batch)


def read_scans(run: Ms1Run) -> pa.Table:
    """A run's MS1 scans without their peaks, as an index holds them."""
    with run.opened() as file:
        return _scan_rows(file)


def _scan_rows(file: pq.ParquetFile) -> pa.Table:
    return file.read(list(SCAN_COLUMNS), use_threads=False)


def _column(rows: pa.Table, name: str) -> pa.Array:
    """A column in one piece. A file of an earlier release lacks some, which then read as NULL."""
    if name not in rows.column_names:
        return pa.nulls(len(rows), SCAN_COLUMNS[name])
    column = rows[name]
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _peaks_of_block(rows: pa.Table) -> _Peaks:
    mz, intensity, mobility, spectrum_index = (_column(rows, name) for name in rows.column_names)
    own_mobility = numbers(mobility) if mobility.null_count < len(rows) else None
    return _Peaks(numbers(mz), numbers(intensity), numbers(spectrum_index), own_mobility)


def _peaks_of_spectra(rows: pa.Table) -> _Peaks:
    mz, mobility = _column(rows, "mz"), None
    sizes = list_sizes(mz)
    if "peak_mobility" in rows.column_names:
        lists, mobility = _column(rows, "peak_mobility"), np.full(sizes.sum(), np.nan)
        mobility[np.repeat(list_sizes(lists) > 0, sizes)] = numbers(lists.flatten())
    return _Peaks(
        numbers(mz.flatten()),
        numbers(_column(rows, "intensity").flatten(), null=0),
        np.repeat(numbers(_column(rows, "spectrum_index")), sizes),
        mobility,
    )


def _batches(targets: Sequence[Target], scans: _Scans) -> Iterator[Sequence[Target]]:
    size = max(1, MAX_SUMS // max(1, len(scans.rt_s)))
    return (targets[start : start + size] for start in range(0, len(targets), size))


def _traces(scans: _Scans, blocks: Iterable[_Peaks], targets: Sequence[Target]) -> Iterator[Trace]:
    totals = np.zeros((len(targets), len(scans.rt_s)))
    low_mz, high_mz = np.transpose([target.window for target in targets])
    for peaks in blocks:
        lowest = np.fmin.reduce(peaks.mz, initial=np.inf)
        highest = np.fmax.reduce(peaks.mz, initial=-np.inf)
        for n in np.flatnonzero((low_mz <= highest) & (high_mz >= lowest)).tolist():
            hits = np.flatnonzero((peaks.mz >= low_mz[n]) & (peaks.mz <= high_mz[n]))
            scan, target = scans.positions(peaks.spectrum_index[hits]), targets[n]
            if target.limits_mobility:
                mobility = scans.mobility[scan]
                if peaks.mobility is not None:
                    own = peaks.mobility[hits]
                    mobility = np.where(np.isnan(own), mobility, own)
                is_outside = (mobility < target.mobility_low) | (mobility > target.mobility_high)
                hits, scan = hits[~is_outside], scan[~is_outside]
            np.add.at(totals[n], scan, peaks.intensity[hits])
    return map(scans.trace, targets, totals)


class _Scans:
    """A run's MS1 scans as arrays, with NaN for NULL."""

    def __init__(self, rows: pa.Table) -> None:
        self.rt_s = numbers(_column(rows, "rt_s"))
        self.mobility = numbers(_column(rows, "mobility"))
        self._faims_cv = numbers(_column(rows, "faims_cv"))
        self._polarity = numbers(_column(rows, "polarity"))
        self._spectrum_index = numbers(_column(rows, "spectrum_index"))
        self._order = np.argsort(self._spectrum_index, kind="stable")

        low_edges = _column(rows, "scan_low_mz")
        self._states_windows, self._n_windows = is_valid(low_edges), list_sizes(low_edges)
        self._window_scan = np.repeat(np.arange(len(rows)), self._n_windows)
        self._window_low = numbers(low_edges.flatten())
        self._window_high = numbers(_column(rows, "scan_high_mz").flatten())

        # A point of a chromatogram is the scans of one frame and FAIMS voltage, or a lone scan.
        frame = numbers(_column(rows, "frame"), null=-1)
        self._frame = np.where(frame < 0, self._spectrum_index, frame)
        voltages, voltage = np.unique(self._faims_cv, return_inverse=True)
        keys = self._frame.astype(np.int64) * len(voltages) + voltage
        _, self._first_scan, self._point = np.unique(keys, return_index=True, return_inverse=True)

    def positions(self, spectrum_index: Array) -> Ints:
        """Where some scans are in these arrays."""
        return self._order[
            np.searchsorted(self._spectrum_index, spectrum_index, sorter=self._order)
        ]

    def in_time(self, target: Target) -> Bools:
        """The scans that have a time, and one within the target's limits."""
        is_outside = (self.rt_s < target.rt_start_s) | (self.rt_s > target.rt_end_s)
        return ~is_outside & ~np.isnan(self.rt_s)

    def trace(self, target: Target, totals: Floats) -> Trace:
        """A target's chromatogram, from the summed intensity in its window in each scan."""
        seeing = self._seeing(target, totals)
        point, n_points = self._point[seeing], len(self._first_scan)
        rt_s, intensity = np.full(n_points, np.inf), np.zeros(n_points)
        np.minimum.at(rt_s, point, self.rt_s[seeing])
        np.add.at(intensity, point, totals[seeing])
        kept = np.flatnonzero(intensity != 0 if target.only_signal else rt_s < np.inf)
        kept = kept[np.argsort(rt_s[kept], kind="stable")]  # the points are in order of frame
        first = self._first_scan[kept]
        return Trace(rt_s[kept], intensity[kept], self._frame[first], self._faims_cv[first])

    def _seeing(self, target: Target, totals: Floats) -> Bools:
        """The scans that could see a target: by their time, their polarity and their windows."""
        in_time, polarity = self.in_time(target), target.polarity
        if np.isnan(polarity):
            polarity = -1 if np.all(self._polarity[in_time] == -1) else 1
        # A peak beyond a scan's only window shows that the window is stated too narrowly.
        covers = ~self._states_windows | ((self._n_windows == 1) & (totals > 0))
        holds_mz = (self._window_low <= target.mz) & (target.mz <= self._window_high)
        covers[self._window_scan[holds_mz]] = True
        covers &= not np.isnan(target.mz * target.ppm)
        return in_time & (self._polarity != -polarity) & covers
