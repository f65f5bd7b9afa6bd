"""The ingested files that a store already holds, and what they mean for a new batch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from isostore import messages
from isostore.errors import InputError, listing
from isostore.pipeline.ingest.inputs import Input
from isostore.pipeline.ingest.run_names import run_key
from isostore.store.layout import PARTITION_KEYS, sha256_of
from isostore.store.manifest import DataFile, Manifest

RUN_TABLES = ("spectra", "chromatograms", "matches", "reporters", "quantities")
"""Ingested tables whose rows belong to runs, from the surest source of a run's name down."""
STUDY_TABLES = ("sequences", "reported_groups", "transitions")
"""Ingested tables that serve a whole study."""


def held_files(manifest: Manifest, studies: Collection[str]) -> list[DataFile]:
    """The ingested data of some studies."""
    files = (file for table in (*RUN_TABLES, *STUDY_TABLES) for file in manifest.current(table))
    return [file for file in files if file.study in studies]


def taken_error(source: str, run: str, holder: DataFile) -> InputError:
    """The refusal of a second file for a run."""
    return InputError(
        source,
        f"run {run} already has {holder.table} from another file ({holder.source}). Give "
        "--replace to replace them, or keep both by ingesting under another --study.",
    )


def set_aside_known(
    inputs: Sequence[Input], held: Sequence[DataFile], *, has_read_options: bool
) -> tuple[list[Input], list[DataFile]]:
    """The inputs to read, and the stored files of the others, which the store has already.

    A spectrum file under a taken run name is refused here, before any time is spent parsing it.
    Other files are read again where options might make them come out differently.
    """
    by_run, by_name = defaultdict(list), defaultdict(list)
    for file in held:
        if file.table in PARTITION_KEYS:
            by_run[run_key(file.runs[0])].append(file)
        elif not has_read_options:
            by_name[Path(file.source or "").name].append(file)
    to_read, known, skipped = [], [], []
    for each in inputs:
        namesakes = by_run[run_key(each.run)] if each.run else by_name[each.path.name]
        sha256 = sha256_of(each.path) if namesakes else None
        if same := [file for file in namesakes if file.source_sha256 == sha256]:
            known += same
            skipped.append(each.path.name)
        elif namesakes and each.run:
            raise taken_error(str(each.path), each.run, namesakes[0])
        else:
            to_read.append(each)
    if skipped:
        messages.note(f"Already in the store: {listing(skipped)}.")
    return to_read, known


def renamed_files(held: Sequence[DataFile], new: Sequence[DataFile]) -> list[DataFile]:
    """Stored rows of files that have been read again under another run's name, with --run."""
    again = {(f.table, f.source_sha256): f.runs for f in new if f.table not in PARTITION_KEYS}
    return [f for f in held if f.runs != again.get((f.table, f.source_sha256), f.runs)]
