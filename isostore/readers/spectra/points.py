"""The points of many spectra or chromatograms, end to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isostore.numerics import Floats


class Points(NamedTuple):
    """Row i is `x[offsets[i]:offsets[i + 1]]`, and `y` likewise. x is m/z or time, y intensity."""

    offsets: NDArray[np.int64]
    x: Floats
    y: Floats
    mobility: Floats | None = None
    """Of each point, if any of the rows has a mobility array."""

    @classmethod
    def of(
        cls, lengths: Sequence[int], xs: Sequence[NDArray[Any]], ys: Sequence[NDArray[Any]]
    ) -> Points:
        """From pieces of any number type, and the length of each row."""
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            return cls(np.cumsum([0, *lengths]), _joined(xs), _joined(ys))

    def row(self, row: int) -> tuple[Floats, Floats]:
        """Views of one row."""
        start, end = self.offsets[row : row + 2]
        return self.x[start:end], self.y[start:end]

    def finite(self) -> Points:
        """Without the points that are NaN or infinite."""
        is_finite = np.isfinite(self.x) & np.isfinite(self.y)
        if is_finite.all():
            return self
        offsets = self.offsets - np.searchsorted(np.flatnonzero(~is_finite), self.offsets)
        mobility = None if self.mobility is None else self.mobility[is_finite]
        return Points(offsets, self.x[is_finite], self.y[is_finite], mobility)

    def sort(self) -> None:
        """Order each row by x, in place."""
        falls = np.flatnonzero(self.x[1:] < self.x[:-1]) + 1
        rows = np.searchsorted(self.offsets, falls, side="right") - 1
        for row in set(rows[falls != self.offsets[rows]].tolist()):
            x, y = self.row(row)
            order = np.argsort(x, kind="stable")
            x[:], y[:] = x[order], y[order]
            if self.mobility is not None:
                mobility = self.mobility[self.offsets[row] : self.offsets[row + 1]]
                mobility[:] = mobility[order]

    def lists(self) -> list[pa.Array]:
        """x and y as Arrow columns of lists."""
        offsets = pa.array(self.offsets, pa.int32())
        return [pa.ListArray.from_arrays(offsets, values) for values in (self.x, self.y)]

    def mobility_lists(self, is_given: Sequence[bool]) -> pa.Array:
        """The mobilities as an Arrow column of lists, which is NULL in rows that have none."""
        offsets, values = pa.array(self.offsets, pa.int32()), pa.array(self.mobility, pa.float64())
        return pc.if_else(pa.array(is_given), pa.ListArray.from_arrays(offsets, values), None)


def _joined(pieces: Sequence[NDArray[Any]]) -> Floats:
    if len(pieces) == 1:
        return np.require(pieces[0], np.float64, "W")  # copies only if it must
    return np.concatenate(pieces, dtype=np.float64)
