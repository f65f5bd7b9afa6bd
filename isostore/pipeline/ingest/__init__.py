"""`ingest`: files in, and then what follows from them without a choice of method.

The stages are: recognise the files (`inputs`), skip those that the store has (`held`), read the
rest (`reading`), put their rows into studies (`designs`, `placing`), describe each study
(`describing`), and link identifications to spectra (`deriving`).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from isostore.chemistry.labels import Label, load_label
from isostore.errors import InputError, OptionError
from isostore.options import names, pick
from isostore.pipeline.identify import IdentifyOptions
from isostore.pipeline.ingest.deriving import derive
from isostore.pipeline.ingest.describing import Labelling, describe, stored_labels
from isostore.pipeline.ingest.designs import Design
from isostore.pipeline.ingest.held import RUN_TABLES, held_files, renamed_files, set_aside_known
from isostore.pipeline.ingest.inputs import find_inputs
from isostore.pipeline.ingest.options import DEFAULT_STUDY, IngestOptions
from isostore.pipeline.ingest.placing import Placer
from isostore.pipeline.ingest.reading import Reading, read_inputs
from isostore.pipeline.work import Work
from isostore.readers.source import ReadOptions

OPTION_GROUPS = (IngestOptions, ReadOptions, IdentifyOptions)


def ingest(
    work: Work, paths: Sequence[Path], study: str | None, given: Mapping[str, Any]
) -> list[str]:
    """Stage files in a study, with the options in `given`. Returns the studies concerned."""
    writer = work.writer
    options, read_options = pick(IngestOptions, given), pick(ReadOptions, given)
    identify_options = {n: given[n] for n in names(IdentifyOptions) if given.get(n) is not None}
    pick(IdentifyOptions, identify_options)
    home = DEFAULT_STUDY if study is None else study
    if not home.strip():
        raise OptionError("--study needs a name.")
    label = None if options.label is None else _checked_label(options.label)
    inputs = find_inputs(paths, options.design, read_options, label)
    old_design = Design.stored(writer, home)
    held = held_files(writer.manifest, old_design.studies)
    if not inputs and not held:
        raise OptionError("Name the files or folders to ingest: `isostore ingest STORE FILE...`.")

    labels = stored_labels(work, old_design.studies)
    with_spectra = {file.runs[0] for file in held if file.table == "spectra"}
    reading = Reading(
        home,
        read_options,
        label or _only(labels.values()),
        tuple(sorted(with_spectra | {each.run for each in inputs if each.run})),
        options.reporters_only,
    )
    inputs, known = set_aside_known(
        inputs, [] if options.replace else held, has_read_options=read_options != ReadOptions()
    )
    parts = read_inputs(work, inputs, reading)
    designs = [part.file for part in parts if part.file.table == "design"]
    data = [part for part in parts if part.file.table != "design"]

    design = old_design.updated(writer, designs)
    if read_options.run is not None:
        renamed = renamed_files(held, [part.file for part in data])
        writer.manifest = writer.manifest.with_files(drop=renamed)
    placer = Placer(work, design, options.replace)
    if designs:
        placer.follow_design(old_design.studies)
    placer.place(data)

    batch = {run for file in (*known, *(part.file for part in data)) for run in file.runs}
    labelling = Labelling(label, batch, labels, has_new_design=bool(designs))
    studies = sorted({*old_design.studies, *design.studies})
    for name in studies:
        rows = design.rows_of(name, writer)
        if len(studies) > 1 and not rows and not _has_runs(work, name):
            writer.manifest = writer.manifest.without_study(name)  # the design has emptied it
        else:
            describe(work, name, rows, labelling)
            derive(work, name, identify_options)
    return [name for name in studies if name in writer.manifest.studies]


def _checked_label(name: str) -> Label:
    label = load_label(name)
    if label.kind != "none":
        try:
            import_module(f"isostore.chemistry.{label.kind}_labels").validate(label)
        except ValueError as error:
            raise InputError(name, f"not a valid label scheme: {error}") from None
    return label


def _only(labels: Collection[Label]) -> Label | None:
    return next(iter(labels)) if len(set(labels)) == 1 else None


def _has_runs(work: Work, study: str) -> bool:
    return any(work.writer.manifest.current(table, study) for table in RUN_TABLES)
