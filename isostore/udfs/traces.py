"""Cropping a partition of scans to the peaks of many targets, in SQL."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from isostore.errors import QueryError
from isostore.numerics import Floats, Ints
from isostore.udfs import udf
from isostore.udfs.arrays import (
    filled_cells,
    list_field,
    list_offsets,
    list_rows,
    list_values,
    padded,
    shared_offsets,
    struct_field,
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

    Each scan keeps only the peaks within `ppm` of one of the target's m/z values. It gains `floor`,
    its noise level: the weakest peak before cropping. One call serves all targets, so no spectrum
    is copied for each.
    """
    from isostore.kernels.traces import noise_levels, peaks_near, scans_in_windows

    rt_s, index = list_field(scans, "rt_s"), list_field(scans, "spectrum_index", np.int32, -1)
    by_time = np.lexsort((index, rt_s, list_rows(scans)))
    start_s, end_s = list_field(targets, "rt_start_s"), list_field(targets, "rt_end_s")
    positions, starts = scans_in_windows(
        list_offsets(scans), rt_s[by_time], list_offsets(targets), start_s, end_s
    )
    scan_of = by_time[positions]

    offsets, mz, intensity = peaks_of(scans)
    target_mz = struct_field(targets.flatten(), "mz")
    found_offsets, found = peaks_near(
        offsets,
        mz,
        scan_of,
        starts,
        list_offsets(target_mz),
        sorted_values(target_mz),
        to_numpy(ppm, null=0)[list_rows(targets)],
    )
    cropped = to_structs(
        spectrum_index=index[scan_of],
        rt_s=rt_s[scan_of],
        floor=noise_levels(offsets, intensity)[scan_of],
        mz=to_lists(found_offsets, mz[found]),
        intensity=to_lists(found_offsets, intensity[found]),
    )
    return to_lists(list_offsets(targets), to_lists(starts, cropped))


def to_scans(traces: pa.Array) -> Scans:
    """The scans of a column of traces, end to end. `list_offsets(traces)` separates them."""
    from isostore.kernels.traces import Scans

    rt_s = list_field(traces, "rt_s")
    if not np.all((np.diff(rt_s) >= 0) | (np.diff(list_rows(traces)) > 0)):
        raise QueryError("A trace's scans must be in order of time, as crop_scans() gives them.")
    heights = struct_field(traces.flatten(), "intensity").flatten()
    is_unseen = to_numpy((heights if heights.null_count else heights[:0]).is_null(), np.bool_)
    return Scans(rt_s, list_field(traces, "floor", null=0), *peaks_of(traces), is_unseen)


def peaks_of(scans: pa.Array) -> tuple[Ints, Floats, Floats]:
    """The offsets, m/z values and intensities of the peaks of a column of lists of scans."""
    mz, intensity = (struct_field(scans.flatten(), name) for name in ("mz", "intensity"))
    error = "A scan's lists of m/z and of intensity must have the same length."
    return (
        shared_offsets(error, mz, intensity),
        list_values(mz, null=0),
        list_values(intensity, null=0),
    )


def sorted_values(lists: pa.Array) -> Floats:
    """The numbers of a column of lists, end to end, with each list sorted."""
    return np.sort(padded(lists, null=0))[filled_cells(np.diff(list_offsets(lists)))]
