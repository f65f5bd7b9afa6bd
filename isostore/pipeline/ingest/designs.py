"""The design rows of a study, and of the studies that its `study` column spreads samples over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from isostore.errors import InputError, OptionError, listing
from isostore.pipeline.ingest.run_names import RunNames, run_key
from isostore.readers import is_secondary_source
from isostore.store.manifest import DataFile
from isostore.store.parquet import read_table
from isostore.store.writer import Writer


@dataclass(frozen=True)
class DesignRow:
    """A row of the table `design`."""

    study: str
    sample: str
    run: str | None
    channel: str | None
    condition: str | None
    replicate: str | None
    subject: str | None
    fraction: str | None
    batch: str | None
    amount: float | None
    label: str | None
    is_implied: bool
    spread_from: str | None
    attributes: tuple[tuple[str, str], ...] = ()
    """The name and value of each further column."""


@dataclass(frozen=True)
class Design:
    """The design rows that were ingested under one study's name, their `home`."""

    home: str
    rows: tuple[DesignRow, ...]

    @classmethod
    def stored(cls, writer: Writer, home: str) -> Self:
        """The design that the store has."""
        rows = [row for file in writer.manifest.current("design") for row in _rows(writer, file)]
        return cls(home, tuple(row for row in rows if home in (row.study, row.spread_from)))

    @property
    def studies(self) -> list[str]:
        """The home study and the studies that its design's `study` column names."""
        return sorted({self.home, *(row.study for row in self.rows)})

    def updated(self, writer: Writer, files: Sequence[DataFile]) -> Self:
        """With the rows of new design files in place of the rows for the same runs or samples."""
        new: list[DesignRow] = []
        implied = [row for row in self.rows if row.is_implied]
        for file in files:
            is_implied = is_secondary_source(file.source_format, "design")
            rows = [
                self._with_study(replace(r, is_implied=is_implied)) for r in _rows(writer, file)
            ]
            if is_implied:
                implied = _not_replaced(implied, rows) + rows
                continue
            if len(_not_replaced(new, rows)) < len(new) and not set(rows) <= set(new):
                raise InputError(
                    file.source or "",
                    "another design in this batch describes the same samples. "
                    "Name the right one with --design.",
                )
            new = _not_replaced(new, rows) + rows
        new = _with_assays(new, [*self.rows, *implied])
        stated = _not_replaced([row for row in self.rows if not row.is_implied], new) + new
        stated = _with_assays(stated, implied)
        return replace(self, rows=(*stated, *_not_replaced(implied, stated)))

    def study_of(self, name: str) -> str | None:
        """The study that the design puts a run or sample in, if it names it."""
        names, studies = self._studies_by_name
        found = studies.get(names.find(name) or "", ())
        if len(found) > 1:
            raise OptionError(
                f"The design puts {name!r} in several studies ({listing(sorted(found))}), but a "
                "run belongs to one. Ingest each study by itself, with --study."
            )
        return next(iter(found), None)

    def rows_of(self, study: str, writer: Writer) -> list[DesignRow]:
        """A study's rows: this design's, after any that it has from being ingested by itself."""
        rows = [row for row in self.rows if row.study == study]
        if study == self.home:
            return rows
        stored = [
            row for file in writer.manifest.current("design", study) for row in _rows(writer, file)
        ]
        return _not_replaced([row for row in stored if row.spread_from != self.home], rows) + rows

    @cached_property
    def _studies_by_name(self) -> tuple[RunNames, dict[str, set[str]]]:
        by_sample, by_run = defaultdict(set), defaultdict(set)
        for row in self.rows:
            by_sample[row.sample].add(row.study)
            if row.run is not None:
                by_run[row.run].add(row.study)
        studies = by_sample | by_run
        return RunNames(studies), studies

    def _with_study(self, row: DesignRow) -> DesignRow:
        if row.study in (None, self.home):
            return replace(row, study=self.home)
        return replace(row, spread_from=self.home)


def _rows(writer: Writer, file: DataFile) -> list[DesignRow]:
    rows = read_table(writer.root / file.path, "design").to_pylist()
    for row in rows:
        row["attributes"] = tuple((each["name"], each["value"]) for each in row["attributes"] or ())
    return [DesignRow(**row) for row in rows]


def _with_assays(rows: Sequence[DesignRow], known: Sequence[DesignRow]) -> list[DesignRow]:
    """Give a row that names no run the runs and channel that its sample is known to have."""
    assays: dict[str, dict[tuple[str, str], str | None]] = defaultdict(dict)
    for row in known:
        if row.run is not None and row.channel is not None:
            assays[row.sample][row.run, row.channel] = row.fraction
    completed = []
    for row in rows:
        found = {} if row.run is not None else assays[row.sample]
        completed += [
            replace(row, run=run, channel=row.channel or channel, fraction=fraction)
            for (run, channel), fraction in found.items()
        ] or [row]
    return completed


def _not_replaced(old: Sequence[DesignRow], new: Sequence[DesignRow]) -> list[DesignRow]:
    runs = {run_key(row.run) for row in new if row.run is not None}
    samples = {row.sample for row in new}
    without_run = [row for row in new if row.run is None]
    samples_without_run = {row.sample for row in without_run}
    channels_without_run = {row.channel for row in without_run} - {None}

    def is_replaced(row: DesignRow) -> bool:
        if row.run is not None:
            return run_key(row.run) in runs or not samples_without_run.isdisjoint(
                [row.sample, row.run]
            )
        return row.sample in samples or row.channel in channels_without_run

    return [row for row in old if not is_replaced(row)]
