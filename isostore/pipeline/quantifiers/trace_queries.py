"""One query over the traces of all of a run's targets."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from isostore.pipeline.quantifiers.traces import each_partition
from isostore.sql_text import quoted
from isostore.store.session import Session
from isostore.udfs.traces import TRACE


def query_traces(db: Session, targets: str, query: str, ppm: float, **parameters: Any) -> pa.Table:
    """The rows that a file of sql/ gives for each partition's `traces`, end to end.

    The query gets `ppm` and the other parameters. Without targets there are still its columns.
    """
    empty = db.sql(f"SELECT *, NULL::{TRACE} AS scans FROM {quoted(targets)} LIMIT 0")
    db.register("traces", empty.to_arrow_table())
    results = [db.query(query, ppm=ppm, **parameters).to_arrow_table()]
    for _ in each_partition(db, targets, ppm):
        results.append(db.query(query, ppm=ppm, **parameters).to_arrow_table())
    return pa.concat_tables(results)
