"""`ingest`: files in, and then what follows from them without a choice of method.

The stages are: recognise the files (`inputs`), read them (`reading`), put the rows into studies
(`designs`, `placing`), describe each study (`describing`), and link identifications to spectra.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from isostore import messages
from isostore.chemistry.labels import Label, load_label
from isostore.errors import InputError, OptionError, listing
from isostore.options import names, pick
from isostore.pipeline.identify import IdentifyOptions, identify
from isostore.pipeline.ingest.describing import describe, stored_labels
from isostore.pipeline.ingest.designs import Design
from isostore.pipeline.ingest.inputs import Input, find_inputs
from isostore.pipeline.ingest.options import DEFAULT_STUDY, IngestOptions
from isostore.pipeline.ingest.placing import RUN_TABLES, STUDY_TABLES, Placer, taken_error
from isostore.pipeline.ingest.reading import Reading, read_inputs
from isostore.pipeline.ingest.run_names import run_key
from isostore.pipeline.quantify import quantify
from isostore.pipeline.work import Work
from isostore.readers.source import ReadOptions
from isostore.store.layout import PARTITION_KEYS, sha256_of
from isostore.store.manifest import DataFile

OPTION_GROUPS = (IngestOptions, ReadOptions, IdentifyOptions)


def ingest(
    work: Work, paths: Sequence[Path], study: str | None, given: Mapping[str, Any]
) -> list[str]:
    """Stage files in a study, with the options in `given`. Returns the studies concerned."""
    options, read_options = pick(IngestOptions, given), pick(ReadOptions, given)
    identify_options = {n: given[n] for n in names(IdentifyOptions) if given.get(n) is not None}
    pick(IdentifyOptions, identify_options)
    home = DEFAULT_STUDY if study is None else study
    if not home.strip():
        raise OptionError("--study needs a name.")
    label = None if options.label is None else _checked_label(options.label)
    inputs = find_inputs(paths, options.design, read_options, label)
    if not inputs and not (home in work.writer.manifest.studies and (label or identify_options)):
        raise OptionError("Name the files or folders to ingest: `isostore ingest STORE FILE...`.")

    old_design = Design.stored(work.writer, home)
    labels = stored_labels(work, old_design.studies)
    held = _held(work, old_design.studies)
    reading = Reading(
        home,
        read_options,
        label or _only_label(labels),
        _runs_with_spectra(held, inputs),
        options.reporters_only,
    )
    if options.reporters_only and (reading.label is None or reading.label.kind != "isobaric"):
        raise OptionError("--reporters-only needs an isobaric --label, such as tmt10.")

    is_read_anew = options.replace or read_options != ReadOptions()
    inputs, known = _set_aside_known(inputs, held, is_read_anew, options.replace)
    parts = read_inputs(work, inputs, reading)
    designs = [part.file for part in parts if part.file.table == "design"]
    data = [part for part in parts if part.file.table != "design"]

    design = old_design.updated(work.writer, designs)
    studies = sorted({*old_design.studies, *design.studies})
    labels |= stored_labels(work, set(studies) - set(labels))
    _drop_misnamed(work, held, data, read_options)
    placer = Placer(work, design, options.replace)
    if designs:
        placer.follow_design(old_design.studies)
    placer.place(data)

    batch = {run for file in (*known, *(part.file for part in data)) for run in file.runs}
    moved = {run: label for of_study in labels.values() for run, label in of_study.items()}
    for name in studies:
        own = replace(design, rows=_with_own_rows(work, design, name))
        if _is_left_empty(work, own, name, studies):
            work.writer.manifest = work.writer.manifest.without_study(name)
            continue
        previous = moved | labels[name]
        describe(
            work,
            name,
            own,
            previous=previous,
            label=label,
            batch=batch,
            has_new_design=bool(designs),
        )
        _derive(work, name, identify_options)
    return [name for name in studies if name in work.writer.manifest.studies]


def _checked_label(name: str) -> Label:
    label = load_label(name)
    if label.kind != "none":
        try:
            import_module(f"isostore.chemistry.{label.kind}_labels").validate(label)
        except ValueError as error:
            raise InputError(name, f"not a valid label scheme: {error}") from None
    return label


def _only_label(labels: Mapping[str, Mapping[str, Label]]) -> Label | None:
    in_use = {label for of_study in labels.values() for label in of_study.values()}
    return in_use.pop() if len(in_use) == 1 else None


def _held(work: Work, studies: Sequence[str]) -> list[DataFile]:
    current = work.writer.manifest.current
    return [
        f for table in (*RUN_TABLES, *STUDY_TABLES) for f in current(table) if f.study in studies
    ]


def _runs_with_spectra(held: Sequence[DataFile], inputs: Sequence[Input]) -> tuple[str, ...]:
    stored = {file.runs[0] for file in held if file.table == "spectra"}
    return tuple(sorted(stored | {each.run for each in inputs if each.run is not None}))


def _set_aside_known(
    inputs: Sequence[Input], held: Sequence[DataFile], is_read_anew: bool, may_replace: bool
) -> tuple[list[Input], list[DataFile]]:
    """The inputs to read, and the stored files of those that need no reading.

    A spectrum file under a taken run name is refused here, before it has been parsed.
    """
    by_name: dict[str, list[DataFile]] = {}
    for file in held:
        is_scans = file.table in PARTITION_KEYS
        name = run_key(file.runs[0]) if is_scans else f"/{Path(file.source or '').name}"
        by_name.setdefault(name, []).append(file)
    to_read, known, skipped = [], [], []
    for each in inputs:
        namesakes = by_name.get(run_key(each.run) if each.run else f"/{each.path.name}", [])
        if namesakes and not (may_replace if each.run else is_read_anew):
            sha256 = sha256_of(each.path)
            if same := [file for file in namesakes if file.source_sha256 == sha256]:
                known += same
                skipped.append(each.path.name)
                continue
            if each.run:
                raise taken_error(str(each.path), [each.run], "spectra", namesakes[0].source)
        to_read.append(each)
    if skipped:
        messages.note(f"Already in the store: {listing(skipped)}.")
    return to_read, known


def _drop_misnamed(
    work: Work, held: Sequence[DataFile], data: Sequence[Any], options: ReadOptions
) -> None:
    """A file read again with --run leaves no rows behind under the run that it had before."""
    if options.run is not None:
        again = {(p.file.table, p.file.source_sha256): p.file.runs for p in data}
        old = [f for f in held if f.runs != again.get((f.table, f.source_sha256), f.runs)]
        old = [file for file in old if file.table not in PARTITION_KEYS]
        work.writer.manifest = work.writer.manifest.with_files(drop=old)


def _with_own_rows(work: Work, design: Design, study: str) -> tuple[Any, ...]:
    """The design's rows, after those that a study it spreads into has from elsewhere."""
    stored = Design.stored(work.writer, study).rows if study != design.home else ()
    others = [row for row in stored if row.study == study and row.spread_from != design.home]
    return (*others, *design.rows)


def _is_left_empty(work: Work, design: Design, study: str, studies: Sequence[str]) -> bool:
    """Whether a design has sent all of a study's runs elsewhere."""
    has_runs = any(work.writer.manifest.current(table, study) for table in RUN_TABLES)
    return len(studies) > 1 and not has_runs and all(row.study != study for row in design.rows)


def _derive(work: Work, study: str, identify_options: Mapping[str, Any]) -> None:
    """Link and filter identifications, and present other tools' quantities as ions."""

    def has(*tables: str) -> bool:
        return any(work.writer.manifest.current(table, study) for table in tables)

    def is_due(step: str) -> bool:
        last = work.writer.manifest.latest.get((study, step))
        return last is None or work.writer.manifest.is_stale(last)

    if has("matches", "reporters", "quantities", "reported_groups") and (
        identify_options or is_due("identify")
    ):
        last = work.writer.manifest.latest.get((study, "identify"))
        kept = last.parameters if last else {}
        identify(work, study, pick(IdentifyOptions, kept | dict(identify_options)))
    if has("quantities") and not has("spectra", "reporters", "transitions") and is_due("quantify"):
        quantify(work, study, {})
