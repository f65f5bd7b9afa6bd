"""The runs that have MS1 spectra, and where the m/z index of each one is.

The manifest does not list the index. An index file is named after the hash of the spectra that it
was made from. So it cannot be stale, and it follows its run to another name, study or folder.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from isostore.errors import StoreError, listing
from isostore.store import layout
from isostore.store.manifest import DataFile
from isostore.store.snapshot import Snapshot

INDEX_SUFFIX = "mz1"
"""The number is that of the file's layout. A file of another layout is never opened."""

_INDEX_OR_DRAFT = re.compile(r"[0-9a-f]{32}\.mz\d+|\.[0-9a-f]{16}\.tmp")


class Ms1Run(NamedTuple):
    """A run's file of MS1 spectra, in the store at `root`."""

    root: Path
    file: DataFile

    @property
    def study(self) -> str:
        """The study's name in its own store."""
        return self.file.study or ""

    @property
    def name(self) -> str:
        """The run's name."""
        return self.file.runs[0]

    @property
    def spectra_path(self) -> Path:
        """The Parquet file."""
        return self.root / self.file.path

    @contextmanager
    def opened(self, footer: pq.FileMetaData | None = None) -> Iterator[pq.ParquetFile]:
        """The Parquet file, open for a block in which any failure to read it is explained."""
        try:
            with pa.OSFile(str(self.spectra_path)) as source:
                yield pq.ParquetFile(source, metadata=footer, pre_buffer=False)
        except (OSError, pa.ArrowInvalid):
            raise StoreError(
                f"{self.spectra_path} (spectra of {self.name}) is missing or damaged: run "
                "`isostore check`. If the store has been open for long, open it again."
            ) from None

    @property
    def index_path(self) -> Path:
        """Where its index is, if it has one."""
        return self.root / layout.INDEX / f"{self.file.sha256[:32]}.{INDEX_SUFFIX}"


def ms1_runs(snapshot: Snapshot) -> list[Ms1Run]:
    """A store's runs with MS1 spectra."""
    return [
        Ms1Run(snapshot.root, file)
        for file in snapshot.manifest.files
        if file.table == "spectra" and "/ms_level=1/" in file.path
    ]


def index_paths(snapshot: Snapshot) -> set[Path]:
    """The files that a store's index has when it is complete."""
    return {run.index_path for run in ms1_runs(snapshot)}


def index_sizes(snapshot: Snapshot) -> dict[Path, int]:
    """The bytes of each of those files that exists."""
    sizes = {}
    for path in index_paths(snapshot):
        with suppress(OSError):
            sizes[path] = path.stat().st_size
    return sizes


def unused_index_files(snapshot: Snapshot) -> list[Path]:
    """Indexes of spectra that have left the store, and drafts that a kill left behind.

    A reader that misses an index reads the spectra, so whoever holds the lock may delete these.
    """
    used = index_paths(snapshot)
    found = (snapshot.root / layout.INDEX).glob("*")
    return [path for path in found if _INDEX_OR_DRAFT.fullmatch(path.name) and path not in used]


def damage_message(runs: Sequence[Ms1Run]) -> str:
    """Name the runs whose index is damaged, and the way out."""
    return (
        f"The index of run {listing(run.name for run in runs)} is damaged "
        f"({listing(dict.fromkeys(run.index_path for run in runs), 2)}). "
        "Run `isostore index` to rebuild it, or delete it."
    )
