"""A study's runs: one name and one label for each, whatever its files call it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from isostore import messages
from isostore.chemistry.isobaric_labels import built_in_plexes
from isostore.chemistry.labels import Label, load_label
from isostore.errors import OptionError, listing, nearest
from isostore.pipeline.ingest.designs import DesignRow
from isostore.pipeline.ingest.run_names import RunNames
from isostore.pipeline.ingest.stored_files import RUN_TABLES
from isostore.store.manifest import DataFile, Manifest


@dataclass
class Run:
    """A run, with the first file that has data for it."""

    name: str
    file: DataFile
    contents: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    """The channels of its ingested quantities or reporters."""
    label: Label = field(default_factory=lambda: load_label("none"))


@dataclass
class Registry:
    """The runs of a study, and the run and channel behind each name that a file uses."""

    runs: dict[str, Run] = field(default_factory=dict)
    aliases: dict[str, tuple[str, str | None]] = field(default_factory=dict)


def register_runs(manifest: Manifest, study: str, design: Sequence[DesignRow]) -> Registry:
    """Find the runs in a study's files."""
    registry, names = Registry(), RunNames()
    assays = _assays_of_samples(design)
    for table in RUN_TABLES:
        for file in sorted(manifest.current(table, study), key=lambda file: file.runs):
            for alias in file.runs:
                if alias not in registry.aliases:
                    name, channel = alias, None
                    if table == "quantities" and alias in assays and names.find(alias) != alias:
                        name, channel = assays[alias]
                    registry.aliases[alias] = names.find(name) or name, channel
                name = registry.aliases[alias][0]
                run = registry.runs.setdefault(name, Run(name, file))
                if table not in run.contents:
                    run.contents.append(table)
                if table != "quantities":  # samples `a` and `A` stay apart
                    names.add(name)
    registry.runs = dict(sorted(registry.runs.items()))
    return registry


def _assays_of_samples(design: Sequence[DesignRow]) -> dict[str, tuple[str, str | None]]:
    """The run and channel of each sample that has just one, and whose name is no run's."""
    assays = defaultdict(list)
    for row in design:
        assays[row.sample].append((row.run, row.channel))
    runs = {row.run for row in design}
    return {
        sample: (run, channel)
        for sample, [(run, channel), *others] in assays.items()
        if run is not None and not others and sample not in runs
    }


def warn_of_missing_spectra(registry: Registry, among: Collection[str]) -> None:
    """Name runs that have identifications but no spectra, in a study where others have spectra."""
    with_spectra = [run for run in registry.runs.values() if "spectra" in run.contents]
    unidentified = [run.name for run in with_spectra if "matches" not in run.contents]
    missing = [
        f"{run.name!r} (nearest: {listing(nearest(run.name, candidates) or candidates, 3)})"
        for run in registry.runs.values()
        if run.contents == ["matches"] and (unidentified or run.name in among)
        for candidates in [unidentified or [each.name for each in with_spectra]]
        if candidates
    ]
    if missing:
        messages.warn(
            f"Identifications name runs that have no spectra: {listing(missing)}. Ingest those "
            "spectra, or ingest the identifications again with --run NAME."
        )


def assign_labels(
    registry: Registry,
    given: Mapping[str, Label],
    designed: Mapping[str, Label],
    previous: Mapping[str, Label],
) -> None:
    """Label each run: as given now, else as before, else by the design or the study's others."""
    # A run is renamed when its spectra follow identifications that spelled it another way.
    before = {
        name: previous[alias] for alias, (name, _) in registry.aliases.items() if alias in previous
    }
    previous = before | {name: previous[name] for name in registry.runs if name in previous}
    known = {**designed, **previous, **given}
    in_use = set(known.values())
    inherited = in_use.pop() if len(in_use) == 1 else load_label("none")
    guessed = defaultdict(list)
    for run in registry.runs.values():
        run.label = known.get(run.name, inherited)
        if "reporters" in run.contents and run.label.kind != "isobaric":
            run.label = _smallest_plex(run)
            guessed[run.label.name].append(run.name)
    for plex, runs in guessed.items():
        messages.note(f"Taking the reporters of {listing(runs, 3)} as {plex}; see --label.")
    if changed := [r for r in registry.runs.values() if previous.get(r.name, r.label) != r.label]:
        messages.note(
            f"The label of {listing(r.name for r in changed)} is now {changed[0].label.name}."
        )
    _warn_of_other_channels(registry)
    labels = {run.label for run in registry.runs.values()}
    if len({label.name for label in labels}) < len(labels):
        raise OptionError(
            "The study's other runs have a different label scheme of the same name. "
            "Change `name` in the TOML file, or ingest all runs again with it."
        )


def _warn_of_other_channels(registry: Registry) -> None:
    """A table's reporters are quantified only in the channels of their run's label."""
    runs = defaultdict(list)
    for run in registry.runs.values():
        others = tuple(name for name in run.channels if name not in run.label.channels)
        if others and "reporters" in run.contents:
            runs[run.label.name, others].append(run.name)
    for (label, others), names in runs.items():
        messages.warn(
            f"{listing(names, 3)}: the channels {listing(others, 20)} are not in {label}, and will "
            "not be quantified. Ingest the table again with a --label that has them."
        )


def _smallest_plex(run: Run) -> Label:
    """The smallest built-in plex that has all the channels of a reporter table."""
    for label in built_in_plexes():
        found = {label.channel(channel) for channel in run.channels}
        if None not in found and len(found) == len(run.channels):
            return label
    raise OptionError(
        f"No built-in label has the channels {listing(run.channels, 20)} of run {run.name}. "
        "Give --label with a TOML file."
    )
