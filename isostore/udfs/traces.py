"""Cropping a partition of scans to the peaks of many targets, in SQL."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore.errors import QueryError
from isostore.udfs import udf
from isostore.udfs.arrays import (
    list_field,
    list_offsets,
    list_values,
    to_lists,
    to_numpy,
    to_structs,
)

if TYPE_CHECKING:
    from isostore.kernels.traces import Scans

TRACE = (
    "STRUCT(spectrum_index INTEGER, rt_s DOUBLE, floor DOUBLE, mz DOUBLE[], intensity DOUBLE[])[]"
)
"""The SQL type of an ion's scans."""


@udf(
    "STRUCT(spectrum_index INTEGER, rt_s DOUBLE, mz DOUBLE[], intensity DOUBLE[])[]",
    "STRUCT(rt_start_s DOUBLE, rt_end_s DOUBLE, mz DOUBLE[])[]",
    "DOUBLE",
    returns=f"{TRACE}[]",
)
def crop_scans(scans: pa.Array, targets: pa.Array, ppm: pa.Array) -> pa.Array:
    """For each target its trace: the centroided `scans` of its time window, in order of time.

    Each keeps only the peaks within `ppm` of one of the target's m/z values, and gains `floor`, its
    weakest peak before cropping. One call serves all targets, so no spectrum is copied for each.
    """
    from isostore.kernels.traces import peaks_near

    rt_s, index = list_field(scans, "rt_s"), list_field(scans, "spectrum_index", np.int32, -1)
    offsets, mz, intensity = _peaks(scans)
    scan_of, starts = _scans_in_windows(scans, targets, np.lexsort((index, rt_s, _rows(scans))))
    wanted = struct_field(targets.flatten(), "mz")
    values = list_values(wanted, null=0)
    found_offsets, found = peaks_near(
        offsets,
        mz,
        scan_of,
        starts,
        list_offsets(wanted),
        np.sort(_rows(wanted) + 1j * values).imag.copy(),
        to_numpy(ppm, null=0)[_rows(targets)],
    )
    cropped = to_structs(
        spectrum_index=index[scan_of],
        rt_s=rt_s[scan_of],
        floor=_floors(offsets, intensity)[scan_of],
        mz=to_lists(found_offsets, mz[found]),
        intensity=to_lists(found_offsets, intensity[found]),
    )
    return to_lists(list_offsets(targets), to_lists(starts, cropped))


def to_scans(traces: pa.Array) -> Scans:
    """The scans of a column of traces, end to end. `list_offsets(traces)` parts them."""
    from isostore.kernels.traces import Scans

    rt_s = list_field(traces, "rt_s")
    if not np.all((np.diff(rt_s) >= 0) | (np.diff(_rows(traces)) > 0)):
        raise QueryError("A trace's scans must be in order of time, as crop_scans() gives them.")
    return Scans(rt_s, list_field(traces, "floor", null=0), *_peaks(traces))


def struct_field(structs: pa.Array, name: str) -> pa.Array:
    """One field of a column of structs, NULL where the struct is."""
    return structs.flatten()[structs.type.get_field_index(name)]


def _peaks(scans: pa.Array) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    mz, intensity = (struct_field(scans.flatten(), name) for name in ("mz", "intensity"))
    offsets = list_offsets(mz)
    if not np.array_equal(offsets, list_offsets(intensity)):
        raise QueryError("A scan's lists of m/z and of intensity must have the same length.")
    return offsets, list_values(mz, null=0), list_values(intensity, null=0)


def _rows(lists: pa.Array) -> NDArray[np.int64]:
    """The row that each value of a column of lists belongs to."""
    return np.repeat(np.arange(len(lists)), np.diff(list_offsets(lists)))


def _scans_in_windows(
    scans: pa.Array, targets: pa.Array, order: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The scans of all targets end to end, and where those of each start."""
    # Complex numbers sort by their real part first: here by row, and then by time.
    keys = _rows(scans) + 1j * list_field(scans, "rt_s", null=np.finfo(float).max)[order]
    start_s, end_s = list_field(targets, "rt_start_s"), list_field(targets, "rt_end_s")
    first = np.searchsorted(keys, _rows(targets) + 1j * np.nan_to_num(start_s))
    stop = np.searchsorted(keys, _rows(targets) + 1j * np.nan_to_num(end_s), side="right")
    counts = np.where(start_s <= end_s, stop - first, 0)
    starts = np.concatenate([[0], np.cumsum(counts)])
    return order[np.arange(starts[-1]) + np.repeat(first - starts[:-1], counts)], starts


def _floors(offsets: NDArray[np.int64], intensity: NDArray[np.float64]) -> NDArray[np.float64]:
    floors = np.full(len(offsets) - 1, np.nan)
    filled = np.diff(offsets) > 0
    floors[filled] = np.minimum.reduceat(intensity, offsets[:-1][filled])
    if np.any(floors <= 0):
        return _floors(offsets, np.where(intensity > 0, intensity, np.inf))
    return np.where(floors < np.inf, floors, np.nan)
