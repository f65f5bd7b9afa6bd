"""Putting what was read into its study, without ever holding a run twice."""

from __future__ import annotations

import glob
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from isostore import messages
from isostore.errors import InputError
from isostore.pipeline.ingest.designs import Design
from isostore.pipeline.ingest.held import STUDY_TABLES, held_files, taken_error
from isostore.pipeline.ingest.reading import Part
from isostore.pipeline.ingest.run_names import run_key
from isostore.pipeline.work import Work
from isostore.readers import is_secondary_source
from isostore.store.layout import PARTITION_KEYS, partition_of
from isostore.store.manifest import DataFile


def claims(file: DataFile, runs: Iterable[str] | None = None) -> dict[tuple[str, str], str]:
    """What a file takes up in a study, each with the run's name. One source may hold each."""
    kind = "spectra" if file.table in PARTITION_KEYS else file.table
    # A quantity table's runs may be samples, whose names are not paths and may differ by case.
    key = str if file.table == "quantities" else run_key
    return {(kind, key(run)): run for run in (file.runs if runs is None else runs)}


@dataclass
class Placer:
    """Stages parts in the studies that a design sends them to."""

    work: Work
    design: Design
    replace: bool

    def place(self, parts: Sequence[Part]) -> None:
        """Stage the parts of a batch."""
        arrivals = defaultdict(list)
        for part in parts:
            for study, runs in self._destinations(part.file).items():
                arrivals[study].append((part, runs))
        for study, arriving in arrivals.items():
            self._receive(study, arriving)

    def follow_design(self, studies: Collection[str]) -> None:
        """Move what these studies already hold to where a new design puts it."""
        writer = self.work.writer
        moving = [
            f
            for f in held_files(writer.manifest, studies)
            if set(self._destinations(f)) != {f.study}
        ]
        writer.manifest = writer.manifest.with_files(drop=moving)
        levels = [partition_of(file.path).get("ms_level") for file in moving]
        self.place([Part(f, int(n) if n else None) for f, n in zip(moving, levels, strict=True)])

    def _destinations(self, file: DataFile) -> dict[str, list[str]]:
        home = file.study or self.design.home
        if file.table in STUDY_TABLES:
            return {s: [] for s in (self.design.studies if home == self.design.home else [home])}
        by_study = defaultdict(list)
        for run in file.runs:
            by_study[self.design.study_of(run) or home].append(run)
        return by_study

    def _receive(self, study: str, arriving: Sequence[tuple[Part, list[str]]]) -> None:
        writer = self.work.writer
        held = held_files(writer.manifest, [study])
        holders = defaultdict(list)
        for file in held:
            for claim in claims(file):
                holders[claim].append(file)
        claimed: dict[tuple[str, str], DataFile] = {}
        losses: dict[DataFile, set[str]] = defaultdict(set)
        added: list[DataFile] = []
        for part, runs in _without_stand_ins(arriving, held):
            new = part.file
            for claim, run in claims(new, runs).items():
                first = claimed.setdefault(claim, new)
                if first.source != new.source:
                    raise InputError(
                        new.source or "",
                        f"{first.source} has {claim[0]} for run {run} too. "
                        "Ingest one of them, or each under its own --study.",
                    )
                for old in holders[claim]:
                    self._may_replace(old, new, run)
                    losses[old].add(run)
            if new.table in STUDY_TABLES:
                rivals = [old for old in (*held, *added) if old.table == new.table]
                if any(old.source_sha256 == new.source_sha256 for old in rivals):
                    continue
                losses |= {old: set() for old in self._displaced(rivals, new) if old in held}
            added.append(copy_rows(self.work, part, study, runs))
        for old, lost in losses.items():
            gone = claims(old, lost).keys()
            if kept := [run for claim, run in claims(old).items() if claim not in gone]:
                added.append(copy_rows(self.work, Part(old), study, kept))
        # Where a file read again gives the very same rows, the store keeps what it has.
        same = {_identity(old) for old in losses} & {_identity(new) for new in added}
        writer.manifest = writer.manifest.with_files(
            add=[new for new in added if _identity(new) not in same],
            drop=[old for old in losses if _identity(old) not in same],
        )

    def _may_replace(self, old: DataFile, new: DataFile, run: str) -> None:
        is_promotion = _is_stand_in(old) and not _is_stand_in(new)
        if old.source_sha256 != new.source_sha256 and not (self.replace or is_promotion):
            raise taken_error(new.source or "", run, old)

    def _displaced(self, rivals: Sequence[DataFile], new: DataFile) -> Sequence[DataFile]:
        """FASTA files add up. A study has one list of transitions and one of protein groups."""
        if new.table == "sequences":
            return [old for old in rivals if self.replace and old.source == new.source]
        if rivals and not self.replace and new.table == "reported_groups":
            raise InputError(
                new.source or "",
                f"the study has protein groups from {rivals[0].source}. Give --replace.",
            )
        if rivals and not self.replace:
            messages.note(f"Adding to the study's {new.table}; --replace would replace them.")
            return []
        return rivals


def copy_rows(work: Work, part: Part, study: str, runs: Sequence[str]) -> DataFile:
    """A file in `study` with a part's rows for some of its runs."""
    writer, file = work.writer, part.file
    if file.table in PARTITION_KEYS:
        return writer.adopt(file, study, run=runs[0], ms_level=part.ms_level)
    if file.study == study and tuple(runs) == file.runs:
        return writer.adopt(file, study)
    with work.session() as db:
        rows = db.sql(
            "SELECT * FROM read_parquet($path, hive_partitioning = false)"
            + (" WHERE run IN (SELECT unnest($runs))" if runs else ""),
            path=glob.escape(str(writer.root / file.path)),
            runs=list(runs),
        )
        written = writer.write(file.table, rows, study, runs=tuple(runs))
    return written._replace(
        source=file.source, source_sha256=file.source_sha256, source_format=file.source_format
    )


def _is_stand_in(file: DataFile) -> bool:
    return is_secondary_source(file.source_format, file.table)


def _without_stand_ins(
    arriving: Sequence[tuple[Part, list[str]]], held: Sequence[DataFile]
) -> Iterator[tuple[Part, list[str]]]:
    """Leave out a stand-in's runs where a better file has them, as msms.txt beside evidence.txt."""
    files = (*held, *(part.file for part, _ in arriving))
    covered = {claim for file in files if not _is_stand_in(file) for claim in claims(file)}
    for part, runs in arriving:
        if not _is_stand_in(part.file):
            yield part, runs
        elif rest := [
            run for claim, run in claims(part.file, runs).items() if claim not in covered
        ]:
            yield part, rest


def _identity(file: DataFile) -> tuple[object, ...]:
    return file.table, file.runs, file.sha256, file.source_sha256
