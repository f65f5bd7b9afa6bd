"""Whether a run's label suits its matches, and the method its label."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.chemistry.ms1_labels import Scheme, built_in_schemes, is_heavy, scheme
from isostore.chemistry.proforma import Peptidoform, parse
from isostore.errors import OptionError, listing, nearest
from isostore.options import flag
from isostore.pipeline.quantifiers.ms1_labels.options import Options
from isostore.pipeline.steps import NothingToDo, Step
from isostore.sql_text import read_query

SAMPLE = 400
"""A run's label is judged from this many of its peptidoforms."""
NOTICED, DOUBTFUL = 0.05, 0.2
"""Shares of matches with another label that bring a warning, and that set the whole run aside."""
MOSTLY = 0.5
"""If more matches than this lack the label altogether, the user is told."""

_NEEDS = {"quadratic": "two channels", "cubic": "three channels", "poisson": "the label o18"}


def settle_labels(step: Step, runs: list[str]) -> None:
    """Make the table `run_labels` from `accepted_matches`, and say what is amiss."""
    rows, said = [], defaultdict(list)
    samples = step.db.rows(read_query("steps/ms1_labels/label_samples"), runs=runs, most=SAMPLE)
    peptidoforms = {run: [parse(text) for text in texts] for run, _, texts in samples}
    for run, definition, _ in samples:
        # A run without matches takes its ions from the others, and so their variant of the label.
        own = peptidoforms[run] or max(peptidoforms.values(), key=len)
        row, message = _settle(definition, own)
        rows.append({"run": run, **row})
        said[message].append(run)
    for message, of_runs in said.items():
        if message:
            messages.warn(f"Run {listing(of_runs)}: {message}")
    step.db.register("run_labels", pa.Table.from_pylist(rows))


def misfit(candidate: Scheme, peptidoforms: Sequence[Peptidoform]) -> tuple[int, int]:
    """How many peptidoforms speak against a scheme, and how many modifications it leaves."""
    read = [candidate.read(peptidoform) for peptidoform in peptidoforms]
    against = sum(one.flag in ("foreign_label", "no_label") for one in read)
    return against, sum(len(one.peptide.modifications) for one in read)


def check_method(step: Step, method: str, options: Options, runs: list[str]) -> None:
    """Refuse a method that does not suit a run's label, and options that contradict each other."""
    for run, label, channels, is_exchanged in step.db.rows(
        "SELECT run, label, len(channels), is_exchanged FROM run_labels ORDER BY run"
    ):
        suits = {"quadratic": channels == 2, "cubic": channels == 3, "poisson": is_exchanged}
        if not suits.get(method, True):
            others = ["envelope", *(name for name in suits if suits[name]), "monoisotopic"]
            raise NothingToDo(
                f"--method {method} needs {_NEEDS[method]}, but run {run} has {label}. "
                f"Choose from {', '.join(others)}."
            )
    unused = {
        "envelope": ("elution", "elution_scans", "integration", "min_ratio"),
        "poisson": ("integration",),
    }.get(method, ()) + (("exchange", "labelled_run") if method != "poisson" else ())
    if given := [name for name in unused if getattr(options, name) != getattr(Options, name)]:
        messages.warn(f"{listing(map(flag, given))} has no effect on --method {method}.")
    if method == "poisson":
        _check_exchange(options, runs)


def _check_exchange(options: Options, runs: list[str]) -> None:
    if options.exchange and (options.exchange == "fixed") != (options.labelled_run is not None):
        raise OptionError(
            "--exchange fixed and --labelled-run go together: f is then taken from that run, which "
            "holds the 18O sample alone."
        )
    if options.labelled_run is not None and options.labelled_run not in runs:
        raise OptionError(
            f"--labelled-run {options.labelled_run} is no 18O run of this study. "
            f"Try {listing(nearest(options.labelled_run, runs) or runs)}."
        )


def _settle(definition: str, peptidoforms: Sequence[Peptidoform]) -> tuple[dict[str, Any], str]:
    """A run's row of `run_labels`, and a warning or an empty text."""
    given = scheme(definition)
    text = min((definition, *given.variants), key=lambda t: misfit(scheme(t), peptidoforms))
    used = scheme(text)
    read = [used.read(peptidoform) for peptidoform in peptidoforms]
    shares = {k: n / len(read) for k, n in Counter(one.flag for one in read).items()}
    foreign, bare = shares.get("foreign_label", 0), shares.get("no_label", 0)
    is_bare = bare > 0 and all(one.peptide == p for one, p in zip(read, peptidoforms, strict=True))

    message = "" if used is given else f"the matches carry {used.name}, a variant of {given.name}."
    if foreign > NOTICED:
        others = Counter(
            m.name for one in read for _, m in one.peptide.modifications if is_heavy(m)
        )
        message = (
            f"--label {given.name} looks wrong, as {foreign:.0%} of the matches carry "
            f"{listing((name for name, _ in others.most_common()), 3)}. {advice(peptidoforms)}"
        )
    elif bare > MOSTLY and is_bare:
        message = f"no match carries the label {given.name}, so it is put on each of their sites."
    elif bare > MOSTLY:
        message = f"{bare:.0%} of the matches lack the label {given.name}, and are not quantified."
    return {
        "label": used.name,
        "scheme": text,
        "channels": list(used.channels),
        "is_exchanged": bool(used.exchanged_after),
        "is_bare": is_bare,
        "is_doubtful": foreign > DOUBTFUL,
    }, message


def advice(peptidoforms: Sequence[Peptidoform]) -> str:
    """A sentence that names the built-in label which some matches carry."""
    best = min(built_in_schemes(), key=lambda candidate: misfit(candidate, peptidoforms))
    if misfit(best, peptidoforms)[0] <= NOTICED * len(peptidoforms):
        return f"They fit {best.name}: ingest the run again with --label {best.name}."
    return "No built-in MS1 label fits them: give --label an isobaric one, or a TOML file."
