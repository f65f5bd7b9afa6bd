"""Gathers spectra and chromatograms into Arrow batches: points sorted, parents and modes filled."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore import messages
from isostore.kernels.sampling import is_profile
from isostore.readers.source import Batches, Source
from isostore.readers.spectra.parents import Moment, Parents
from isostore.readers.spectra.records import Chromatogram, Spectrum

BATCH_ROWS = 2048
BATCH_POINTS = 1_000_000

_TYPES = {
    "spectrum_index": pa.int32(),
    "native_id": pa.string(),
    "scan": pa.int32(),
    "title": pa.string(),
    "ms_level": pa.int32(),
    "rt_s": pa.float64(),
    "precursor_mz": pa.float64(),
    "product_mz": pa.float64(),
    "precursor_charge": pa.int32(),
    "isolation_low_mz": pa.float64(),
    "isolation_high_mz": pa.float64(),
    "faims_cv": pa.float64(),
}


def to_batches(source: Source, records: Iterable[Spectrum | Chromatogram]) -> Batches:
    """Rows of `spectra` and `chromatograms`, in the file's order.

    Spectra wait for one more batch to be read, as a parent may follow its fragments.
    """
    builder = _Builder()
    waiting: list[tuple[Spectrum, Moment]] = []
    for group in _groups(records):
        spectra = [(row, builder.parents.add(row)) for row in group if isinstance(row, Spectrum)]
        if waiting:
            yield "spectra", builder.spectra(waiting)
        waiting = spectra
        if chromatograms := [row for row in group if isinstance(row, Chromatogram)]:
            yield "chromatograms", builder.chromatograms(chromatograms)
    if waiting:
        yield "spectra", builder.spectra(waiting)
    if builder.dropped:
        messages.warn(
            f"{source.path.name}: left out {builder.dropped:,} points that are NaN or infinite."
        )


def _groups(records: Iterable[Spectrum | Chromatogram]) -> Iterator[list[Spectrum | Chromatogram]]:
    group, points = [], 0
    for record in records:
        group.append(record)
        points += len(record.intensity)
        if len(group) >= BATCH_ROWS or points >= BATCH_POINTS:
            yield group
            group, points = [], 0
    yield group


class _Points(NamedTuple):
    """The points of many rows, end to end."""

    offsets: NDArray[np.int64]
    x: NDArray[np.float64]
    y: NDArray[np.float64]

    def row(self, row: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        start, end = self.offsets[row : row + 2]
        return self.x[start:end], self.y[start:end]

    def lists(self) -> list[pa.Array]:
        offsets = pa.array(self.offsets, pa.int32())
        return [pa.ListArray.from_arrays(offsets, values) for values in (self.x, self.y)]


class _Builder:
    def __init__(self) -> None:
        self.parents = Parents()
        self.dropped = 0

    def spectra(self, rows: Sequence[tuple[Spectrum, Moment]]) -> pa.RecordBatch:
        spectra = (spectrum for spectrum, _ in rows)
        fields = dict(zip(Spectrum._fields, zip(*spectra, strict=True), strict=True))
        points = self._points(fields.pop("mz"), fields.pop("intensity"))
        is_centroid = [
            not is_profile(*points.row(row)) if stated is None else stated
            for row, stated in enumerate(fields["is_centroid"])
        ]
        columns = _columns(fields)
        columns["parent_index"] = pa.array([self.parents.find(*row) for row in rows], pa.int32())
        columns["is_centroid"] = pa.array(is_centroid, pa.bool_())
        columns["mz"], columns["intensity"] = points.lists()
        return pa.record_batch(columns)

    def chromatograms(self, rows: Sequence[Chromatogram]) -> pa.RecordBatch:
        fields = dict(zip(Chromatogram._fields, zip(*rows, strict=True), strict=True))
        points = self._points(fields.pop("rt_s"), fields.pop("intensity"))
        columns = _columns(fields)
        columns["rt_s"], columns["intensity"] = points.lists()
        return pa.record_batch(columns)

    def _points(self, xs: Sequence[NDArray[Any]], ys: Sequence[NDArray[Any]]) -> _Points:
        offsets = np.cumsum([0, *map(len, xs)])
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            x, y = np.concatenate(xs, dtype=np.float64), np.concatenate(ys, dtype=np.float64)
        is_finite = np.isfinite(x) & np.isfinite(y)
        if not is_finite.all():
            bad = np.flatnonzero(~is_finite)
            self.dropped += len(bad)
            offsets, x, y = offsets - np.searchsorted(bad, offsets), x[is_finite], y[is_finite]
        points = _Points(offsets, x, y)
        _sort_rows(points)
        return points


def _columns(fields: dict[str, Sequence[Any]]) -> dict[str, pa.Array]:
    return {name: pa.array(fields[name], _TYPES[name]) for name in fields if name in _TYPES}


def _sort_rows(points: _Points) -> None:
    falls = np.flatnonzero(points.x[1:] < points.x[:-1]) + 1
    rows = np.searchsorted(points.offsets, falls, side="right") - 1
    for row in set(rows[falls != points.offsets[rows]].tolist()):
        x, y = points.row(row)
        order = np.argsort(x, kind="stable")
        x[:], y[:] = x[order], y[order]
