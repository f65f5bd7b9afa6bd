"""The traces of many targets in one run, a partition of its scans at a time.

A target is a row with `faims_cv`, `mobility`, `rt_start_s`, `rt_end_s` and a list `mz`. Its trace
is the MS1 scans of that voltage and time that could see it, cropped to the peaks near those m/z
values and that mobility (see `trace_targets`).
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.database import Rows
from isostore.numerics import Floats, Ints
from isostore.pipeline.frames import BLOCK_FRAMES, as_one_list, has_frames
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.scans import trace_targets
from isostore.udfs.traces import TRACE

PARTITION_SCANS, PARTITION_TARGETS = 1500, 4000
"""To bound memory, a partition has so many targets at most, which start within so many scans."""
SKIPPED_GAP_SCANS = 400
"""More scans than this between two targets are quicker skipped than read."""
_FRAME_S = 0.5  # a frame's last scans may be this much later than its first
_BATCH_ROWS = 256  # DuckDB hands each batch of a table to a thread


def query_traces(db: Session, targets: Rows, model: str, ppm: float, **parameters: Any) -> pa.Table:
    """The rows that a file of sql/ gives for each partition of the targets, end to end.

    The query reads `traces`, which has the targets with a further column `scans`, and gets `ppm`
    among its parameters. Targets without a time, or at a voltage without MS1 scans, are left out.
    """
    query = read_query(model)
    return pa.concat_tables(
        db.arrow(query, traces=traces, ppm=ppm, **parameters)
        for traces in trace_partitions(db, targets, ppm)
    )


def scan_times(db: Session) -> dict[float | None, Floats]:
    """The sorted times of the run's MS1 scans or frames of positive ions, by FAIMS voltage."""
    rows = db.rows(
        "SELECT faims_cv, list_sort(list(DISTINCT rt_s)) FROM spectra "
        "WHERE ms_level = 1 AND rt_s IS NOT NULL AND polarity IS DISTINCT FROM -1 "
        "AND coalesce(frame = spectrum_index, true) GROUP BY faims_cv ORDER BY faims_cv"
    )
    return {faims_cv: np.array(times) for faims_cv, times in rows}


def trace_partitions(db: Session, targets: Rows, ppm: float) -> Iterator[pa.Table]:
    """The targets with their `scans`. The first partition is empty, so there is always one.

    A thread crops the scans of each partition while the caller works on the one before.
    """
    ready = db.arrow(f"SELECT *, NULL::{TRACE} AS scans FROM targets LIMIT 0", targets=targets)
    with ThreadPoolExecutor(1) as thread:
        for partition, faims_cv in _partitions(db, targets):
            start_s = pc.min(partition["rt_start_s"]).as_py()
            end_s = pc.max(partition["rt_end_s"]).as_py() + _FRAME_S
            cropped = thread.submit(_crop, read_scans(db, start_s, end_s, faims_cv), partition, ppm)
            yield ready
            ready = cropped.result()
    yield ready


def _partitions(db: Session, targets: Rows) -> Iterator[tuple[pa.Table, float | None]]:
    most_scans = BLOCK_FRAMES if has_frames(db) else PARTITION_SCANS
    for faims_cv, times in scan_times(db).items():
        ordered = db.arrow(
            "FROM targets WHERE faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE "
            "AND rt_start_s <= rt_end_s ORDER BY rt_start_s",
            targets=targets,
            faims_cv=faims_cv,
        )
        first_scans = np.searchsorted(times, ordered["rt_start_s"].to_numpy())
        for start, end in pairwise([0, *_partition_ends(first_scans, most_scans)]):
            yield ordered.slice(start, end - start), faims_cv


def _partition_ends(first_scans: Ints, most_scans: int) -> Iterator[int]:
    """Where to cut the targets, given the scan at which each one starts."""
    gaps = [*np.flatnonzero(np.diff(first_scans) > SKIPPED_GAP_SCANS) + 1, len(first_scans)]
    end = 0
    for gap in gaps:
        while end < gap:
            too_late = np.searchsorted(first_scans, first_scans[end] + most_scans)
            end = int(min(gap, too_late, end + PARTITION_TARGETS))
            yield end


def read_scans(db: Session, start_s: float, end_s: float, faims_cv: float | None) -> pa.Array:
    """A column of one row, which lists the scans of some time and voltage in order of time.

    Kernels get them as Arrow's arrays. A list aggregate in SQL would copy each peak twice.
    """
    scans = db.arrow(read_query("steps/ms1/scans"), start_s=start_s, end_s=end_s, faims_cv=faims_cv)
    order = np.lexsort([scans[name].to_numpy() for name in ("spectrum_index", "rt_s")])
    return as_one_list(scans if np.all(np.diff(order) > 0) else scans.take(order))


def _crop(scans: pa.Array, targets: pa.Table, ppm: float) -> pa.Table:
    windows = as_one_list(targets.select(["rt_start_s", "rt_end_s", "mz", "mobility"])).flatten()
    traces = targets.append_column("scans", trace_targets(scans, windows, ppm))
    return pa.Table.from_batches(traces.to_batches(_BATCH_ROWS))
