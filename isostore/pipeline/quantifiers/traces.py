"""The traces of many targets in one run, a partition of its scans at a time."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from isostore.sql_text import quoted, read_query
from isostore.store.session import Session
from isostore.udfs.arrays import to_lists, to_structs
from isostore.udfs.traces import crop_scans

MOST_SCANS = 1500
"""The windows of a partition start within this many scans. With `MOST_TARGETS` it bounds memory."""
MOST_TARGETS = 4000
LONGEST_GAP = 400
"""More scans than this between two windows are quicker skipped than read."""
_BATCH_ROWS = 256  # DuckDB hands each batch of a table to a thread


def scan_times(db: Session) -> dict[float | None, NDArray[np.float64]]:
    """The sorted times of the run's MS1 scans, by FAIMS voltage. Empty if it has none."""
    return {cv: np.array(times) for cv, times in db.rows(read_query("steps/traces/scan_times"))}


def each_partition(db: Session, targets: str, ppm: float) -> Iterator[pa.Table]:
    """Yield the rows of a table with their traces, and show them to SQL as `traces` meanwhile.

    The table has `faims_cv`, `rt_start_s`, `rt_end_s` and a list `mz`, and gains `scans` (see
    `crop_scans`). Targets without a time, or at a voltage without MS1 scans, are left out.
    """
    ordered = f"""
        SELECT * FROM {quoted(targets)}
        WHERE faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE AND rt_start_s <= rt_end_s
        ORDER BY rt_start_s"""
    for faims_cv, times in scan_times(db).items():
        table = db.sql(ordered, faims_cv=faims_cv).to_arrow_table()
        first_scans = np.searchsorted(times, table["rt_start_s"].to_numpy())
        for start, end in pairwise([0, *_partition_ends(first_scans)]):
            partition = table.slice(start, end - start)
            traces = partition.append_column("scans", _crop(db, partition, faims_cv, ppm))
            db.register("traces", pa.Table.from_batches(traces.to_batches(_BATCH_ROWS)))
            yield traces


def _partition_ends(first_scans: NDArray[np.int64]) -> Iterator[int]:
    """Where to cut targets, given the scan at which each one's window starts."""
    gaps = [*np.flatnonzero(np.diff(first_scans) > LONGEST_GAP) + 1, len(first_scans)]
    end = 0
    for gap in gaps:
        while end < gap:
            too_late = np.searchsorted(first_scans, first_scans[end] + MOST_SCANS)
            end = int(min(gap, too_late, end + MOST_TARGETS))
            yield end


def _crop(db: Session, targets: pa.Table, faims_cv: float | None, ppm: float) -> pa.Array:
    """Call `crop_scans` on Arrow's arrays. A list aggregate in SQL would copy each peak twice."""
    scans = db.query(
        "steps/traces/scans",
        start_s=pc.min(targets["rt_start_s"]).as_py(),
        end_s=pc.max(targets["rt_end_s"]).as_py(),
        faims_cv=faims_cv,
    ).to_arrow_table()
    windows = targets.select(["rt_start_s", "rt_end_s", "mz"])
    return crop_scans(as_one_list(scans), as_one_list(windows), pa.array([ppm])).flatten()


def as_one_list(table: pa.Table) -> pa.Array:
    """A column of one row, which holds a table as a list of structs."""
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    return to_lists(np.array([0, len(table)]), to_structs(**columns))
