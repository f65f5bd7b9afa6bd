"""Apply a design to a study's runs and channels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from isostore import messages
from isostore.errors import OptionError, listing, nearest
from isostore.pipeline.ingest.designs import DesignRow
from isostore.pipeline.ingest.run_names import RunNames
from isostore.pipeline.ingest.runs import Registry, Run
from isostore.readers.source import run_name


def rows_by_run(registry: Registry, design: Sequence[DesignRow]) -> dict[str, list[DesignRow]]:
    """The design rows that apply to each run."""
    names = RunNames(registry.runs)
    by_run = defaultdict(list)
    for row in design:
        if run := names.find(row.sample if row.run is None else row.run):
            by_run[run].append(row)
        elif row.run is None and row.channel is not None:
            for run in registry.runs:  # a channel alone holds for every run
                by_run[run].append(row)
    for row in design:
        combined = registry.runs.get(row.sample)
        if (
            combined
            and not by_run[row.sample]
            and (combined.contents == ["quantities"] or not names.find(row.run or ""))
        ):
            # Another tool has already combined this sample's runs.
            by_run[row.sample].append(replace(row, channel=None, fraction=None))
    return by_run


def assign_samples(registry: Registry, design: Sequence[DesignRow]) -> list[dict[str, Any]]:
    """The rows of `samples`: each run and channel, then design rows whose data is yet to come."""
    by_run = rows_by_run(registry, design)
    samples, undesigned = [], []
    for run in registry.runs.values():
        designed = _by_channel(run, by_run[run.name])
        for channel in _channels(run, by_run[run.name]):
            name = run.name if channel == "none" else f"{run.name}_{channel}"
            if channel in designed:
                samples.append(_sample(designed[channel], run.name, channel))
            else:
                samples.append({"run": run.name, "channel": channel, "sample": name})
                undesigned.append(name)

    used = {(row.sample, row.run) for rows in by_run.values() for row in rows}
    without_data = [
        _sample(row, run_name(row.run) if row.run else row.sample, row.channel or "none")
        for row in design
        if (row.sample, row.run) not in used and row.sample not in registry.runs
    ]
    if design and undesigned:
        messages.warn(
            f"The design does not name {listing(undesigned)}. "
            "Each is a sample of its own, with no condition."
        )
    if without_data and registry.runs:
        not_in_design = [name for name in registry.runs if not by_run[name]]
        names = list(dict.fromkeys(row["run"] for row in without_data))
        hints = [
            f"{name!r} (nearest: {listing(near)})"
            if (near := nearest(name, not_in_design))
            else repr(name)
            for name in names[:8]
        ]
        messages.warn(f"The design names runs that have no data: {listing(hints + names[8:])}.")
    return samples + without_data


def _sample(row: DesignRow, run: str, channel: str) -> dict[str, Any]:
    return asdict(row) | {"run": run, "channel": channel}


def _channels(run: Run, rows: Sequence[DesignRow]) -> list[str]:
    """The label's channels where isostore measures them, and those that came with quantities."""
    if run.contents == ["quantities"]:
        return run.channels
    if run.label.kind == "none" and (designed := [r.channel for r in rows if r.channel]):
        if "chromatograms" in run.contents and set(designed) <= {"light", "medium", "heavy"}:
            return designed  # MRM, whose transitions tell the forms apart
        if "quantities" not in run.contents and set(designed) != {"none"}:
            messages.warn(f"The design gives run {run.name} channels. Ingest it with its --label.")
    if "quantities" in run.contents:
        is_measured = "spectra" in run.contents
        return list(dict.fromkeys([*(run.label.channels if is_measured else ()), *run.channels]))
    return list(run.label.channels)


def _by_channel(run: Run, rows: Sequence[DesignRow]) -> dict[str, DesignRow]:
    channels = _channels(run, rows)
    # Other tools' tables may number their reporters from 0 or 1.
    are_samples = any(run.label.is_reporter(name) or name.isdigit() for name in channels)
    designed: dict[str, DesignRow] = {}
    for row in sorted(rows, key=lambda row: row.run is None):
        if row.channel is None and len(channels) > 1 and are_samples:
            raise OptionError(
                f"Run {run.name} has {len(channels)} reporter channels, but the design gives "
                f"sample {row.sample!r} none. Add a `channel` column, with a row a channel."
            )
        if row.channel is None or (channels == ["none"] and row.run is None):
            meant = channels  # light and heavy in one sample: one is an internal standard
        elif channel := run.label.channel(row.channel, channels):
            meant = [channel]
        elif run.label.kind == "none" or run.contents == ["quantities"]:
            continue
        else:
            raise OptionError(
                f"The design gives run {run.name} the channel {row.channel!r}, but "
                f"{run.label.name} has {listing(channels, 20)}. Correct the design or the --label."
            )
        for channel in meant:
            other = designed.setdefault(channel, row)
            if other.sample != row.sample and (other.run is None) == (row.run is None):
                where = run.name if channel == "none" else f"{run.name}, channel {channel},"
                raise OptionError(
                    f"The design gives run {where} to both {other.sample!r} and {row.sample!r}. "
                    "Keep one row for each run and channel."
                )
    return designed
