"""The traces of many targets in one run, a partition of its scans at a time.

A target is a row with `faims_cv`, `mobility`, `rt_start_s`, `rt_end_s` and a list `mz`. Its trace
is the MS1 scans of that voltage and time that could see it, cropped to the peaks near those m/z
values and that mobility (see `trace_targets`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.database import Rows
from isostore.numerics import Ints
from isostore.pipeline.frames import BLOCK_FRAMES, as_one_list, has_frames
from isostore.pipeline.quantifiers.ms1.scans import ScanReader, scan_times
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.threads import Threads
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


def trace_partitions(db: Session, targets: Rows, ppm: float) -> Iterator[pa.Table]:
    """The targets with their `scans`. The first partition is empty, so there is always one.

    A thread reads and crops the scans of each partition while the caller works on the one before.
    """
    empty = db.arrow(f"SELECT *, NULL::{TRACE} AS scans FROM targets LIMIT 0", targets=targets)
    crops = (partial(_crop, *partition, ppm) for partition in _partitions(db, targets))
    with Threads(1) as thread:
        yield from thread.results(chain[Callable[[], pa.Table]]([lambda: empty], crops))


def _partitions(db: Session, targets: Rows) -> Iterator[tuple[ScanReader, pa.Table]]:
    most_scans = BLOCK_FRAMES if has_frames(db) else PARTITION_SCANS
    for faims_cv, times in scan_times(db).items():
        ordered = db.arrow(
            "FROM targets WHERE faims_cv IS NOT DISTINCT FROM $faims_cv::DOUBLE "
            "AND rt_start_s <= rt_end_s ORDER BY rt_start_s",
            targets=targets,
            faims_cv=faims_cv,
        )
        reader = ScanReader(db, faims_cv)
        first_scans = np.searchsorted(times, ordered["rt_start_s"].to_numpy())
        for start, end in pairwise([0, *_partition_ends(first_scans, most_scans)]):
            yield reader, ordered.slice(start, end - start)


def _partition_ends(first_scans: Ints, most_scans: int) -> Iterator[int]:
    """Where to cut the targets, given the scan at which each one starts."""
    gaps = [*np.flatnonzero(np.diff(first_scans) > SKIPPED_GAP_SCANS) + 1, len(first_scans)]
    end = 0
    for gap in gaps:
        while end < gap:
            too_late = np.searchsorted(first_scans, first_scans[end] + most_scans)
            end = int(min(gap, too_late, end + PARTITION_TARGETS))
            yield end


def _crop(reader: ScanReader, targets: pa.Table, ppm: float) -> pa.Table:
    start_s, end_s = pc.min(targets["rt_start_s"]).as_py(), pc.max(targets["rt_end_s"]).as_py()
    scans = reader.read(start_s, end_s + _FRAME_S)
    windows = as_one_list(targets.select(["rt_start_s", "rt_end_s", "mz", "mobility"])).flatten()
    traces = targets.append_column("scans", trace_targets(scans, windows, ppm))
    return pa.Table.from_batches(traces.to_batches(_BATCH_ROWS))
