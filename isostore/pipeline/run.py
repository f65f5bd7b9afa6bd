"""`run`: every step in turn, each committed by itself, so that a later failure loses nothing."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isostore import messages
from isostore.errors import OptionError
from isostore.options import option, pick, refuse_unknown
from isostore.pipeline import ingest, quantify
from isostore.pipeline.compare import CompareOptions, compare
from isostore.pipeline.meta import MetaOptions, meta
from isostore.pipeline.steps import NothingToDo, for_studies
from isostore.pipeline.summarize import SummarizeOptions, summarize
from isostore.pipeline.work import Work, working
from isostore.pipeline.workers import WorkerOptions

_STEPS_WITH_METHODS = (quantify.QuantifyOptions, SummarizeOptions, CompareOptions)


def _methods(group: type) -> Sequence[str]:
    return next(f for f in dataclasses.fields(group) if f.name == "method").metadata["choices"]


@dataclass(frozen=True)
class RunOptions:
    """`run` takes the options of all its steps. Only `method` is common to several."""

    method: tuple[str, ...] = option(
        (),
        "A method of quantify, summarize or compare. Repeat it to choose for several steps; a name "
        "that two steps know goes to the later one.",
        choices=tuple(dict.fromkeys(m for group in _STEPS_WITH_METHODS for m in _methods(group))),
    )


OPTION_GROUPS = (
    RunOptions,
    *ingest.OPTION_GROUPS,
    *quantify.OPTION_GROUPS,
    SummarizeOptions,
    CompareOptions,
    WorkerOptions,
)


def run(root: Path, paths: Sequence[Path], study: str | None, given: Mapping[str, Any]) -> None:
    """Take files as far towards pooled effects as their design allows."""
    refuse_unknown(given, *OPTION_GROUPS)
    for group in quantify.OPTION_GROUPS[1:]:
        pick(group, given)  # a mistyped option should not surface after an hour of ingest
    for_quantify, for_summarize, for_compare = _with_methods(given)
    summarizing, comparing = (
        pick(SummarizeOptions, for_summarize),
        pick(CompareOptions, for_compare),
    )
    workers = pick(WorkerOptions, given)

    with working(root, workers, create=True) as work:
        studies = ingest.ingest(work, paths, study, given)

    def stage(verb: Callable[[Work, str], None]) -> None:
        with working(root, workers) as work:
            for_studies(studies, lambda name: verb(work, name))

    stage(lambda work, name: quantify.quantify(work, name, for_quantify))
    try:
        stage(lambda work, name: summarize(work, name, summarizing))
        stage(lambda work, name: compare(work, name, comparing))
        if len(studies) > 1:
            with working(root, workers) as work:
                meta(work, MetaOptions(contrast=comparing.contrast), ())
    except NothingToDo as reason:
        if comparing.contrast:
            raise
        messages.note(f"Stopping here. {reason}")


def _with_methods(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The options as each step is to see them, with the method that is its own."""
    chosen: dict[type, str] = {}
    for method in pick(RunOptions, given).method:
        group = next(g for g in reversed(_STEPS_WITH_METHODS) if method in _methods(g))
        if chosen.setdefault(group, method) != method:
            raise OptionError(f"--method {chosen[group]} and {method} are for one step. Keep one.")
    return [{**given, "method": chosen.get(group)} for group in _STEPS_WITH_METHODS]
