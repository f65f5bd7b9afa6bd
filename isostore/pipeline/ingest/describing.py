"""The small tables that describe a study: sources, runs, run_aliases, labels and samples."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pyarrow as pa

from isostore.chemistry.labels import Label, load_label, parse_label
from isostore.pipeline.ingest.designs import Design
from isostore.pipeline.ingest.placing import RUN_TABLES, STUDY_TABLES
from isostore.pipeline.ingest.runs import Registry, assign_labels, register_runs, warn_of_unmatched
from isostore.pipeline.ingest.samples import assign_samples, rows_by_run
from isostore.pipeline.work import Work
from isostore.store.definitions import read_query
from isostore.store.parquet import arrow_schema
from isostore.store.writer import Writer


def stored_labels(work: Work, studies: Collection[str]) -> dict[str, dict[str, Label]]:
    """The label of each run of some studies, by study and run."""
    labels: dict[str, dict[str, Label]] = {study: {} for study in studies}
    for study in set(studies) & set(work.writer.manifest.studies):
        with work.session(study) as db:
            rows = db.rows("SELECT run, definition FROM runs JOIN labels USING (label)")
        labels[study] = {run: parse_label(definition) for run, definition in rows}
    return labels


def describe(
    work: Work,
    study: str,
    design: Design,
    *,
    previous: Mapping[str, Label],
    label: Label | None,
    batch: Collection[str],
    has_new_design: bool,
) -> None:
    """Bring a study's description up to date.

    `batch` has the run names that this command's files use. `label` is for those runs, or for
    every run if it has none.
    """
    writer = work.writer
    rows = [row for row in design.rows if row.study == study]
    registry = register_runs(writer.manifest, study, rows)
    _find_channels(work, study, registry)

    in_batch = {registry.aliases[name][0] for name in batch if name in registry.aliases}
    designed = {
        run: row.label for run, rs in rows_by_run(registry, rows).items() for row in rs if row.label
    }
    given = {run: load_label(name) for run, name in designed.items() if has_new_design}
    if label is not None:
        given |= dict.fromkeys(in_batch if batch else registry.runs, label)
    assign_labels(registry, given, designed, previous)
    warn_of_unmatched(registry, in_batch)

    labels = {run.label.name: run.label for run in registry.runs.values()}
    tables: dict[str, Iterable[Mapping[str, Any]]] = {
        "design": design.table(study).to_pylist(),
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
        "samples": assign_samples(registry, rows),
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
        (file.source, file.source_sha256, file.source_format, table, run)
        for table in (*RUN_TABLES, *STUDY_TABLES)
        for file in writer.manifest.current(table, study)
        for run in [registry.aliases[alias][0] for alias in file.runs] or [None]
    }
    columns = ("source", "sha256", "format", "content", "run")
    return [dict(zip(columns, row, strict=True)) for row in sorted(rows, key=str)]


def _set_table(writer: Writer, study: str, table: str, rows: pa.Table) -> None:
    """Stage a table's whole content, unless it is as it was: results would go stale for nothing."""
    old = writer.manifest.current(table, study)
    new = [writer.write(table, rows, study)] if rows.num_rows else []
    if [file.sha256 for file in old] != [file.sha256 for file in new]:
        writer.manifest = writer.manifest.with_files(add=new, drop=old)
