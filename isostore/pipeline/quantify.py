"""`quantify`: hand each run to the family of methods that suits its data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from isostore import messages
from isostore.errors import InputError, listing
from isostore.options import flag, names, option, pick
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.store.layout import sha256_of

FAMILIES: dict[str, ModuleType] = {
    name: import_module(f"isostore.pipeline.quantifiers.{name}")
    for name in ("label_free", "ms1_labels", "isobaric", "mrm", "imported")
}
_DATA = {
    "label_free": "label-free runs",
    "ms1_labels": "MS1 labels",
    "isobaric": "isobaric labels",
    "mrm": "MRM",
    "imported": "other tools' quantities",
}


@dataclass(frozen=True)
class QuantifyOptions:
    """Options for every kind of data. Each family has further ones."""

    method: str | None = option(
        None,
        "Default: the first for the kind of data. "
        + " ".join(f"For {_DATA[n]}: {', '.join(f.METHODS)}." for n, f in FAMILIES.items()),
        choices=tuple(dict.fromkeys(m for family in FAMILIES.values() for m in family.METHODS)),
    )
    reference_channel: str | None = option(
        None, "The channel that ratios are over. Default: a `Norm` channel, else the lightest."
    )


OPTION_GROUPS = (QuantifyOptions, *(family.Options for family in FAMILIES.values()))


def quantify(work: Work, study: str, given: Mapping[str, Any]) -> None:
    """Stage a study's ion quantities, with the options in `given`."""
    common = pick(QuantifyOptions, given)
    runs = _runs_by_family(work, study)
    methods = {name: _method(name, common.method, runs) for name in runs}
    options = {name: pick(FAMILIES[name].Options, given) for name in runs}
    _warn_of_unused(given, runs)

    parameters = {"reference_channel": common.reference_channel}
    for chosen in options.values():
        parameters |= _with_file_hashes(asdict(chosen))

    def compute(step: Step) -> None:
        for name, of_family in runs.items():
            FAMILIES[name].quantify(step, of_family, methods[name], options[name])

    inputs = {table for name in runs for table in FAMILIES[name].INPUTS}
    run_step(
        work,
        study,
        "quantify",
        method="+".join(dict.fromkeys(methods.values())),
        parameters=parameters,
        inputs=sorted(inputs | {"runs", "samples", "labels", "peptides"}),
        compute=compute,
    )


def _runs_by_family(work: Work, study: str) -> dict[str, list[str]]:
    with work.session(study) as db:
        rows = db.rows(read_query("steps/quantify/families"))
    runs: dict[str, list[str]] = defaultdict(list)
    lacking: dict[str, list[str]] = defaultdict(list)
    for run, family, lacks in rows:
        (runs[family] if family else lacking[lacks]).append(run)
    reasons = [f"no {lacks} for run {listing(names)}" for lacks, names in lacking.items()]
    if not runs:
        raise NothingToDo(
            f"Nothing to quantify: there are {'; '.join(reasons) or 'no runs'}. "
            "Add them with `isostore ingest`."
        )
    if reasons:
        messages.warn(f"Some runs cannot be quantified: there are {'; '.join(reasons)}.")
    return runs


def _method(family: str, asked: str | None, runs: Mapping[str, list[str]]) -> str:
    methods: tuple[str, ...] = FAMILIES[family].METHODS
    if asked in methods:
        return asked
    if asked is None or any(asked in FAMILIES[other].METHODS for other in runs):
        return methods[0]
    raise NothingToDo(
        f"--method {asked} is not for {_DATA[family]}, as in run {listing(runs[family], 3)}. "
        f"Choose from {', '.join(methods)}, or ingest the runs again with their --label."
    )


def _warn_of_unused(given: Mapping[str, Any], runs: Mapping[str, list[str]]) -> None:
    used = names(QuantifyOptions, *(FAMILIES[name].Options for name in runs))
    unused = {name for name in names(*OPTION_GROUPS) if given.get(name) is not None} - set(used)
    if unused:
        kinds = " or ".join(_DATA[name] for name in runs)
        messages.warn(f"{listing(map(flag, sorted(unused)))} has no effect on {kinds}.")


def _with_file_hashes(parameters: dict[str, Any]) -> dict[str, Any]:
    hashes = {}
    for name, path in parameters.items():
        if isinstance(path, Path):
            if not path.is_file():
                raise InputError(path, f"there is no such file. Check {flag(name)}.")
            hashes[f"{name}_sha256"] = sha256_of(path)
    return parameters | hashes
