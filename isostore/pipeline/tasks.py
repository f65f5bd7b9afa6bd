"""Work on one run's peaks, as a task that can be cached and sent to another process."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from isostore.database import Relation, Rows
from isostore.machine import cores
from isostore.pipeline.cache import Entry
from isostore.pipeline.work import Work
from isostore.store.layout import PARTITION_KEYS
from isostore.store.manifest import DataFile, Manifest
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

Task = Callable[..., Sequence[Rows]]

MEMORY_LIMIT_MB = 2000
"""For DuckDB in each task. Sorts and joins that need more spill to disk."""


@dataclass(frozen=True)
class RunTask:
    """A task with all that it reads."""

    task: Task
    snapshot: Snapshot
    inputs: Mapping[str, Any]
    threads: int

    def __call__(self, folder: Path) -> int:
        """Write each of the task's tables into `folder`, and give their number."""
        limits: dict[str, Any] = {"threads": self.threads, "memory_limit_mb": MEMORY_LIMIT_MB}
        with Session(self.snapshot, readable=PARTITION_KEYS, **limits) as db:
            results = self.task(db, **self.inputs)
            for position, rows in enumerate(results):
                path = folder / f"{position}.parquet"
                if isinstance(rows, pa.Table):
                    pq.write_table(rows, path)
                else:
                    rows.write_parquet(str(path))
        return len(results)


def map_runs(
    work: Work, db: Session, task: Task, runs: Sequence[str], /, **inputs: Any
) -> tuple[Relation, ...]:
    """Call `task(session, **inputs)` for each run, unless the cache has its results.

    The task's session sees only that run's `spectra` and `chromatograms`. An input that is a table
    arrives as an Arrow table, cut to the run if it has a column `run`. The task returns a tuple of
    tables, and the result has each of them over all the runs, as a relation of `db`.
    """
    peak_files: dict[str, list[DataFile]] = {run: [] for run in runs}
    for file in db.snapshot.manifest.files:
        if file.table in PARTITION_KEYS and file.runs[0] in peak_files:
            peak_files[file.runs[0]].append(file)
    tables = {
        name: _InputTable(db, rows) for name, rows in inputs.items() if isinstance(rows, Rows)
    }
    entries = {
        run: Entry.of(
            work.writer.cache,
            f"{task.__module__}.{task.__qualname__}",
            [(file.study, run, file.sha256) for file in peak_files[run]] or run,
            inputs | {name: table.hash(run) for name, table in tables.items()},
        )
        for run in runs
    }
    to_do = [run for run in runs if not entries[run].is_filled]
    jobs = work.workers.jobs([sum(file.size for file in peak_files[run]) for run in to_do])

    def tasks() -> Iterator[Callable[[], None]]:
        for run in to_do:
            snapshot = Snapshot(db.snapshot.root, Manifest(files=tuple(peak_files[run])))
            own = inputs | {name: table.rows(run) for name, table in tables.items()}
            yield partial(entries[run].fill, RunTask(task, snapshot, own, max(1, cores() // jobs)))

    title = task.__name__.strip("_").replace("_", " ").capitalize()
    work.workers.run(title, tasks(), len(to_do), jobs)

    (n_results,) = {entry.collect() for entry in entries.values()}
    return tuple(
        db.connection.read_parquet(
            [glob.escape(str(entry.folder / f"{position}.parquet")) for entry in entries.values()],
            hive_partitioning=False,
            union_by_name=True,
        )
        for position in range(n_results)
    )


class _InputTable:
    """A table that is handed to each task, whole or cut to the task's run."""

    def __init__(self, db: Session, rows: Rows) -> None:
        self._db, self._rows = db, rows
        columns = rows.column_names if isinstance(rows, pa.Table) else rows.columns
        self._has_run = "run" in columns
        # A sum of row hashes does not depend on the order in which threads deliver the rows.
        key = "run" if self._has_run else "NULL"
        query = f"SELECT {key}, sum(md5_number_lower(given::VARCHAR)) FROM given GROUP BY ALL"
        self._hashes = dict(db.rows(query, given=rows))

    def hash(self, run: str) -> int | None:
        return self._hashes.get(run if self._has_run else None)

    def rows(self, run: str) -> pa.Table:
        where = "WHERE run = $run" if self._has_run else ""
        return self._db.arrow(f"FROM given {where} ORDER BY ALL", given=self._rows, run=run)
