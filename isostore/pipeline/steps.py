"""What every analysis step shares: its record, its inputs, reuse, and staleness."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.coded import in_threads, is_coded
from isostore.database import Rows
from isostore.errors import AnalysisError, listing
from isostore.pipeline.cache import code_hash
from isostore.pipeline.work import Work
from isostore.store.definitions import tables_behind
from isostore.store.manifest import Analysis, DataFile, digest
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot, warn_of_stale_tables
from isostore.version import VERSION

Computation = Callable[[], Iterable[tuple[str, Rows]]]
"""Gives rows for result tables, with the name of each table once."""


class NothingToDo(AnalysisError):
    """A study lacks what a step needs. Other studies can go on."""


@dataclass
class Step:
    """One step at work on one study."""

    work: Work
    study: str
    """Empty for a step that spans studies."""
    analysis_id: str
    db: Session
    parameters: dict[str, Any]
    """Recorded in `analyses`. A step adds what it resolves or estimates."""
    files: list[DataFile] = field(default_factory=list)

    def write(self, table: str, rows: Rows) -> None:
        """Add rows to a result table, by column name and in order. Missing columns are NULL."""
        self.files.append(self._written(table, rows))

    def write_pieces(self, pieces: Sequence[tuple[Any, Computation]]) -> None:
        """Add results in pieces, each given as all that it depends on and the way to compute it.

        A piece that an earlier analysis has from the same inputs keeps its files. The others are
        computed in threads.
        """
        root = self.work.writer.root
        earlier: dict[str, dict[str, DataFile]] = defaultdict(dict)
        for file in self.work.writer.manifest.files:
            if file.analysis_id and file.source_sha256:
                earlier[file.source_sha256][file.table] = file

        def files_of(piece: tuple[Any, Computation]) -> list[DataFile]:
            inputs, compute = piece
            key = digest(self.study, inputs, code_hash())
            kept = earlier.get(key, {}).values()
            if kept and all((root / file.path).exists() for file in kept):
                return [file.taken_over_by(self.analysis_id) for file in kept]
            return [self._written(table, rows, source_sha256=key) for table, rows in compute()]

        with messages.progress("Writing results", len(pieces)) as show:
            for done, files in enumerate(in_threads(files_of, pieces), 1):
                self.files += files
                show(done)

    def _written(self, table: str, rows: Rows, **details: Any) -> DataFile:
        if isinstance(rows, pa.Table) and not is_coded(rows):
            rows = self.db.connection.from_arrow(rows)
        study = self.study or None
        return self.work.writer.write(table, rows, study, analysis_id=self.analysis_id, **details)


def run_step(
    work: Work,
    study: str | None,
    name: str,
    *,
    method: str,
    parameters: Mapping[str, Any],
    inputs: Sequence[str],
    compute: Callable[[Step], None],
    also: Sequence[Path] = (),
    other_studies: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """Stage an analysis as the study's latest, computing it unless the store already has it.

    `inputs` names every table or view that `compute` reads. With `study` None it sees all studies,
    and those of the stores in `also`. `other_studies` has the inputs that it reads of further
    studies of the store, each through a session of its own.
    """
    writer = work.writer
    tables = tables_behind(inputs)
    other_stores = [Snapshot.load(Path(path)) for path in also]
    warn_of_stale_tables([writer.snapshot, *other_stores], tables, study)

    hashes = {table: writer.manifest.table_hash(table, study) for table in tables}
    recorded = dict(parameters)
    if other_stores:
        recorded["also"] = {
            str(other.root): other.manifest.tables_hash(tables) for other in other_stores
        }
    for other, names in (other_studies or {}).items():
        warn_of_stale_tables([writer.snapshot], read := tables_behind(names), other)
        recorded.setdefault("other_studies", {})[other] = {
            table: writer.manifest.table_hash(table, other) for table in read
        }
    analysis_id = digest(study, name, method, _plain(recorded), hashes, code_hash())

    analysis = next((a for a in writer.manifest.analyses if a.analysis_id == analysis_id), None)
    if analysis is None:
        with Session(writer.snapshot.only(study), other_stores, readable=tables) as db:
            step = Step(work, study or "", analysis_id, db, recorded)
            logged = _computed(step, compute)
        now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")
        recorded = _plain(step.parameters)
        analysis = Analysis(
            analysis_id, study, name, method, recorded, hashes, VERSION, now, logged
        )
        writer.manifest = writer.manifest.with_files(step.files)
        work.computed.add(analysis_id)
    elif analysis_id not in work.computed:
        messages.note(f"{_where(study)}{name} has been done with these inputs and options.")
        _repeat(study, analysis.messages)
    if writer.manifest.latest.get((study, name)) is not analysis:
        writer.manifest = writer.manifest.with_latest(analysis)


def for_each_study(work: Work, study: str | None, verb: Callable[[str], None]) -> None:
    """Apply a verb to the study that the user named, or else to every study."""
    studies = work.writer.snapshot.studies(study)
    if not studies:
        raise NothingToDo(f"{work.writer.root} is empty. Add data with `isostore ingest`.")
    if not (measured := with_measurements(work, studies)):
        raise NothingToDo(
            f"{listing(studies)} has only a table of effects, and no measurements to analyse. "
            "Pool it with `isostore meta`."
        )
    for_studies(measured, verb)


def with_measurements(work: Work, studies: Sequence[str]) -> list[str]:
    """The studies that are more than an ingested table of effects."""
    others = [name for name in studies if work.writer.manifest.current("reported_effects", name)]
    if others:
        messages.note(f"Passing over {listing(others)}, whose effects were ingested as a table.")
    return [name for name in studies if name not in others]


def for_studies(studies: Sequence[str], verb: Callable[[str], None]) -> None:
    """Apply a verb to studies. That it has nothing to do is an error only if true of them all."""
    passed_over = []
    for name in studies:
        try:
            verb(name)
        except NothingToDo as reason:
            passed_over.append(f"{_where(name)}{reason}")
    if len(passed_over) == len(studies):
        raise NothingToDo("\n".join(passed_over))
    for text in passed_over:
        messages.warn(text)


def _computed(step: Step, compute: Callable[[Step], None]) -> list[messages.Message]:
    logged: list[messages.Message] = []
    try:
        with messages.holding() as logged:
            compute(step)
    finally:
        logged = list(dict.fromkeys(logged))
        _repeat(step.study, logged)
    return logged


def _repeat(study: str | None, logged: Sequence[messages.Message]) -> None:
    for level, text in logged:
        messages.say(level, f"{_where(study)}{text}")


def _where(study: str | None) -> str:
    return "" if study in (None, "", "default") else f"[{study}] "


def _plain(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters as JSON has them: NumPy's numbers as Python's, paths as text, NaN as null."""
    text = json.dumps(parameters, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    return json.loads(text, parse_constant=lambda name: None)
