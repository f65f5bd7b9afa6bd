"""The small tables that describe a study: sources, runs, run_aliases, labels and samples."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from isostore.chemistry.labels import Label, load_label, parse_label
from isostore.pipeline.ingest.designs import DesignRow
from isostore.pipeline.ingest.held import held_files
from isostore.pipeline.ingest.runs import Registry, assign_labels, register_runs, warn_of_unmatched
from isostore.pipeline.ingest.samples import assign_samples, rows_by_run
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.store.parquet import arrow_schema
from isostore.store.writer import Writer


@dataclass(frozen=True)
class Labelling:
    """What a command knows of the runs' labels."""

    given: Label | None
    """For the runs of `batch`, or for every run if that is empty."""
    batch: Collection[str]
    """The run names that the command's files use."""
    stored: Mapping[str, Label]
    """By run, in the studies that runs may have come from."""
    has_new_design: bool


def stored_labels(work: Work, studies: Collection[str]) -> dict[str, Label]:
    """The label of each run of some studies."""
    if not any(work.writer.manifest.current("runs", study) for study in studies):
        return {}
    with work.session() as db:
        rows = db.rows(read_query("steps/ingest/labels"), studies=list(studies))
    return {run: parse_label(definition) for run, definition in rows}


def describe(work: Work, study: str, design: Sequence[DesignRow], labelling: Labelling) -> None:
    """Bring a study's description up to date."""
    writer = work.writer
    registry = register_runs(writer.manifest, study, design)
    _find_channels(work, study, registry)

    in_batch = {registry.aliases[name][0] for name in labelling.batch if name in registry.aliases}
    by_run = rows_by_run(registry, design)
    designed = {run: load_label(row.label) for run in by_run for row in by_run[run] if row.label}
    given = dict(designed) if labelling.has_new_design else {}
    if labelling.given is not None:
        given |= dict.fromkeys(in_batch if labelling.batch else registry.runs, labelling.given)
    assign_labels(registry, given, designed, {**labelling.stored, **stored_labels(work, [study])})
    warn_of_unmatched(registry, in_batch)

    labels = {run.label.name: run.label for run in registry.runs.values()}
    tables: dict[str, Iterable[Mapping[str, Any]]] = {
        "design": map(vars, design),
        "sources": _sources(writer, study, registry),
        "runs": (
            {
                "run": run.name,
                "label": run.label.name,
                "source": run.file.source,
                "sha256": run.file.source_sha256,
                "contents": run.contents,
            }
            for run in registry.runs.values()
        ),
        "run_aliases": (
            {"alias": alias, "run": run, "channel": channel}
            for alias, (run, channel) in sorted(registry.aliases.items())
        ),
        "labels": (vars(labels[name]) | {"label": name} for name in sorted(labels)),
        "samples": assign_samples(registry, design),
    }
    for table, content in tables.items():
        _set_table(writer, study, table, pa.Table.from_pylist(list(content), arrow_schema(table)))


def _find_channels(work: Work, study: str, registry: Registry) -> None:
    if not any(work.writer.manifest.current(t, study) for t in ("quantities", "reporters")):
        return
    with work.session(study) as db:
        found = db.rows(read_query("steps/ingest/channels"))
    for alias, channel in found:
        name, designed_channel = registry.aliases[alias]
        channels = registry.runs[name].channels
        if (channel := channel or designed_channel or "none") not in channels:
            channels.append(channel)
    for run in registry.runs.values():
        run.channels.sort(key=_channel_order)


def _channel_order(channel: str) -> tuple[int, str]:
    """Light to heavy, and reporters by mass, in which N comes before C."""
    forms = ("light", "medium", "heavy")
    return forms.index(channel) if channel in forms else len(forms), channel.replace("N", "A")


def _sources(writer: Writer, study: str, registry: Registry) -> list[dict[str, Any]]:
    rows = {
        (file.source, file.source_sha256, file.source_format, file.table, run)
        for file in held_files(writer.manifest, [study])
        for run in [registry.aliases[alias][0] for alias in file.runs] or (None,)
    }
    columns = ("source", "sha256", "format", "content", "run")
    return [dict(zip(columns, row, strict=True)) for row in sorted(rows, key=str)]


def _set_table(writer: Writer, study: str, table: str, rows: pa.Table) -> None:
    """Stage a table's whole content, unless it is as it was: results would go stale for nothing."""
    old = writer.manifest.current(table, study)
    new = [writer.write(table, rows, study)] if rows.num_rows else []
    if [file.sha256 for file in old] != [file.sha256 for file in new]:
        writer.manifest = writer.manifest.with_files(add=new, drop=old)
