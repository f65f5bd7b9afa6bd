"""`run`: every step in turn, each committed by itself, so that a later failure loses nothing."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isostore import messages
from isostore.chemistry.labels import Label
from isostore.errors import OptionError
from isostore.options import option, pick, refuse_unknown
from isostore.pipeline import ingest, quantify
from isostore.pipeline.compare import CompareOptions, compare
from isostore.pipeline.meta import MetaOptions, meta
from isostore.pipeline.quantifiers.ms1 import start_compiling
from isostore.pipeline.steps import NothingToDo, for_studies, with_measurements
from isostore.pipeline.summarize import SummarizeOptions, summarize
from isostore.pipeline.work import Work, working
from isostore.pipeline.workers import WorkerOptions

_STEPS = {
    "quantify": quantify.QuantifyOptions,
    "summarize": SummarizeOptions,
    "compare": CompareOptions,
}


def _method_choices() -> dict[str, tuple[str, str]]:
    """The step and method that each value of --method stands for."""
    choices: dict[str, tuple[str, str]] = {}
    for step, group in _STEPS.items():
        field = next(f for f in dataclasses.fields(group) if f.name == "method")
        for method in field.metadata["choices"]:
            if method in choices:
                choices |= {":".join(each): each for each in (choices[method], (step, method))}
            choices[method] = (step, method)
    return choices


@dataclass(frozen=True)
class RunOptions:
    """`run` takes the options of all its steps. Only `method` is common to several."""

    method: tuple[str, ...] = option(
        (),
        "A method of quantify, summarize or compare. Repeat it to choose for several steps. A name "
        "that two steps know goes to the later one, unless the step is named: quantify:multiq.",
        choices=tuple(_method_choices()),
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

    def prepare(tables: set[str], label: Label | None) -> None:
        is_ms1 = {"spectra", "matches"} <= tables and not (label and label.kind == "isobaric")
        if is_ms1 and for_quantify["method"] in (None, "envelope"):
            start_compiling(label)

    with working(root, workers, create=True) as ingesting:
        studies = ingest.ingest(ingesting, paths, study, given, prepare)
        measured = with_measurements(ingesting, studies)

    def stage(verb: Callable[[Work, str], None]) -> None:
        if measured:
            with working(root, workers, after=ingesting) as work:
                for_studies(measured, lambda name: verb(work, name))

    stage(lambda work, name: quantify.quantify(work, name, for_quantify))
    try:
        stage(lambda work, name: summarize(work, name, summarizing))
        stage(lambda work, name: compare(work, name, comparing))
        if len(studies) > 1:
            _pool(root, workers, studies, comparing)
    except NothingToDo as reason:
        if comparing.names_tests or comparing.covariate:
            raise
        messages.note(f"Stopping here. {reason}")


def _pool(
    root: Path, workers: WorkerOptions, studies: Sequence[str], comparing: CompareOptions
) -> None:
    """Run `meta`: on the tests that were named, if any were, and if they have fold changes."""
    if comparing.min_log2fc:
        messages.note("--min-log2fc holds within studies. Pooled p-values are for any change.")
    with working(root, workers) as work:
        tests: list[str] = []
        if comparing.names_tests:
            with work.session() as db:
                tests = db.column(
                    "SELECT DISTINCT contrast FROM protein_effects "
                    "WHERE se IS NOT NULL AND list_contains($studies, study) ORDER BY 1",
                    studies=list(studies),
                )
        if tests or not comparing.names_tests:
            meta(work, MetaOptions(contrast=tuple(tests)), ())


def _with_methods(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The options as each step is to see them, with the method that is its own."""
    choices = _method_choices()
    chosen: dict[str, str] = {}
    for choice in pick(RunOptions, given).method:
        step, method = choices[choice]
        rivals = [name for name in choices if name.endswith(f":{choice}")]
        if chosen.setdefault(step, method) != method:
            way_out = f", or name the step: {' or '.join(rivals)}" if rivals else ""
            raise OptionError(
                f"--method {chosen[step]} and {method} are for one step. Keep one{way_out}."
            )
        if rivals:
            messages.note(
                f"--method {choice} goes to {step}. For the earlier step, give {rivals[0]}."
            )
    return [{**given, "method": chosen.get(step)} for step in _STEPS]
