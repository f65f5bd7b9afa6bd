"""SQL over one run's scans, as a task that can be cached and sent to another process."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from isostore.database import Rows
from isostore.machine import cores
from isostore.pipeline.cache import Entry
from isostore.pipeline.work import Work
from isostore.sql_text import quoted
from isostore.store.layout import PARTITION_KEYS
from isostore.store.manifest import DataFile, Manifest
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

Task = Callable[..., Mapping[str, Rows]]

MEMORY_LIMIT_MB = 2000
"""For DuckDB in each task. Sorts and joins that need more spill to disk."""


@dataclass(frozen=True)
class RunTask:
    """A task with all that it reads."""

    task: Task
    snapshot: Snapshot
    given: Mapping[str, pa.Table]
    arguments: Mapping[str, Any]
    threads: int

    def __call__(self, folder: Path) -> list[str]:
        """Write each of the task's results into `folder`, and give their names."""
        with Session(
            self.snapshot,
            readable=PARTITION_KEYS,
            threads=self.threads,
            memory_limit_mb=MEMORY_LIMIT_MB,
        ) as db:
            for name, table in self.given.items():
                db.register(name, table)
            results = self.task(db, **self.arguments)
            for name, rows in results.items():
                path = folder / f"{name}.parquet"
                if isinstance(rows, pa.Table):
                    pq.write_table(rows, path)
                else:
                    rows.write_parquet(str(path))
        return list(results)


def map_runs(
    work: Work,
    db: Session,
    task: Task,
    runs: Sequence[str],
    given: Mapping[str, str],
    arguments: Mapping[str, Any],
) -> None:
    """Run a task on each run of the study that `db` shows, and give `db` views of its results."""
    scans: dict[str, list[DataFile]] = {run: [] for run in runs}
    for file in db.snapshot.manifest.files:
        if file.table in PARTITION_KEYS and file.runs[0] in scans:
            scans[file.runs[0]].append(file)
    tables = {name: _Given(db, table) for name, table in given.items()}
    entries = {
        run: Entry.of(
            work.writer.cache,
            f"{task.__module__}.{task.__qualname__}",
            [(file.study, run, file.sha256) for file in scans[run]] or run,
            {name: table.hash(run) for name, table in tables.items()},
            arguments,
        )
        for run in runs
    }
    to_do = [run for run in runs if not entries[run].is_filled]
    jobs = work.workers.jobs([sum(file.size for file in scans[run]) for run in to_do])

    def tasks() -> Iterator[Callable[[], None]]:
        for run in to_do:
            snapshot = Snapshot(db.snapshot.root, Manifest(files=tuple(scans[run])))
            rows = {name: table.rows(run) for name, table in tables.items()}
            threads = max(1, cores() // jobs)
            yield partial(entries[run].fill, RunTask(task, snapshot, rows, arguments, threads))

    title = task.__name__.strip("_").replace("_", " ").capitalize()
    work.workers.run(title, tasks(), len(to_do), jobs)

    pieces: dict[str, list[str]] = {}
    for entry in entries.values():
        for name in entry.collect():
            pieces.setdefault(name, []).append(glob.escape(str(entry.folder / f"{name}.parquet")))
    for name, paths in pieces.items():
        scan = db.connection.read_parquet(paths, hive_partitioning=False, union_by_name=True)
        scan.create_view(name)


class _Given:
    """A table of the step's session, handed to each task whole or cut to the task's run."""

    def __init__(self, db: Session, table: str) -> None:
        self._db = db
        self._select = f"SELECT * FROM {quoted(table)}"
        self._has_run = "run" in db.sql(self._select).columns
        key = "run" if self._has_run else "NULL"
        # A sum of row hashes does not depend on the order in which threads deliver the rows.
        hashes = f"SELECT {key}, sum(md5_number_lower(t::VARCHAR)) FROM ({self._select}) AS t"
        self._hashes = dict(db.rows(f"{hashes} GROUP BY ALL"))

    def hash(self, run: str) -> int | None:
        return self._hashes.get(run if self._has_run else None)

    def rows(self, run: str) -> pa.Table:
        where = "WHERE run = $run" if self._has_run else ""
        return self._db.sql(f"{self._select} {where} ORDER BY ALL", run=run).to_arrow_table()
