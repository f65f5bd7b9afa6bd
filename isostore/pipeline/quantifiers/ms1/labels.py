"""Whether each run's label suits its PSMs, and the method its label."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.chemistry.ms1_labels import Scheme, built_in_schemes, is_heavy, scheme
from isostore.chemistry.proforma import Peptidoform, parse
from isostore.database import Relation
from isostore.errors import listing
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.steps import NothingToDo

SAMPLED_PEPTIDOFORMS = 400
"""A label is judged from this many peptidoforms."""
OTHER_LABEL_WARNING_SHARE, OTHER_LABEL_DOUBT_SHARE = 0.05, 0.2
"""Shares of PSMs with another label that bring a warning, and that set the whole run aside."""
UNLABELLED_WARNING_SHARE = 0.5
MIN_UNLABELLED_SITES = 3

_SAMPLE = "arg_min(peptidoform, md5(peptidoform), $most)"  # as if at random, but repeatable
_NEEDS = {"quadratic": "two channels", "cubic": "three channels", "poisson": "the label o18"}


def settle_labels(job: Job[Any], psms: Relation) -> pa.Table:
    """The table `run_labels`: the scheme that each run's PSMs carry. Warns of what is amiss."""
    forms = psms.select("run", "peptidoform").distinct()
    if all(run.label.kind == "none" for run in job.runs):
        _warn_of_heavy_tags(job, forms)
        return pa.Table.from_pylist([_row(run, "none") for run in job.run_names])

    query = f"SELECT run, {_SAMPLE} FROM forms GROUP BY run ORDER BY run"
    rows = job.db.rows(query, forms=forms, most=SAMPLED_PEPTIDOFORMS)
    samples = {run: [parse(text) for text in texts] for run, texts in rows}
    settled, runs_by_warning = [], defaultdict(list)
    for run in job.runs:
        # A run without PSMs takes its ions from the others, and so their variant of the label.
        sample = samples.get(run.name) or max(samples.values(), key=len)
        row, warning = _settle(run.name, run.label.definition, sample)
        _check_method(job.method, run.name, scheme(row["scheme"]))
        settled.append(row)
        runs_by_warning[warning].append(run.name)
    for warning, runs in runs_by_warning.items():
        if warning:
            messages.warn(f"Run {listing(runs)}: {warning}")
    return pa.Table.from_pylist(settled)


def misfit(candidate: Scheme, peptidoforms: Sequence[Peptidoform]) -> tuple[int, int]:
    """How many peptidoforms contradict a scheme, and how many modifications it leaves."""
    read = [candidate.read(peptidoform) for peptidoform in peptidoforms]
    against = sum(one.flag in ("foreign_label", "no_label") for one in read)
    return against, sum(len(one.peptide.modifications) for one in read)


def _row(
    run: str, definition: str, is_bare: bool = False, is_doubtful: bool = False
) -> dict[str, Any]:
    used = scheme(definition)
    return {
        "run": run,
        "label": used.name,
        "scheme": definition,
        "channels": list(used.channels),
        "is_exchanged": bool(used.exchanged_after),  # the label is 18O
        "is_bare": is_bare,  # the PSMs are written without their label
        "is_doubtful": is_doubtful,  # many of them carry another label
    }


def _settle(run: str, given: str, sample: Sequence[Peptidoform]) -> tuple[dict[str, Any], str]:
    """A run's row of `run_labels`, and a warning or an empty text."""
    name = scheme(given).name
    best = min((given, *scheme(given).variants), key=lambda text: misfit(scheme(text), sample))
    read = [scheme(best).read(peptidoform) for peptidoform in sample]
    flags = Counter(one.flag for one in read)
    other, bare, mixed = (
        flags[k] / len(read) for k in ("foreign_label", "no_label", "mixed_labels")
    )
    is_bare = bare > 0 and all(one.peptide == p for one, p in zip(read, sample, strict=True))

    warning = "" if best == given else f"the PSMs carry {scheme(best).name}, a variant of {name}."
    if other > OTHER_LABEL_WARNING_SHARE:
        tags = Counter(m.name for one in read for _, m in one.peptide.modifications if is_heavy(m))
        warning = (
            f"--label {name} looks wrong, as {other:.0%} of the PSMs carry "
            f"{listing((tag for tag, _ in tags.most_common()), 3)}. {_advice(sample)}"
        )
    elif site := unlabelled_site(scheme(best), sample):
        warning = (
            f"--label {name} looks wrong, as {mixed:.0%} of the PSMs have sites of different "
            f"channels, and none has a label on {site}. If {site} was not labelled, give --label a "
            "TOML file without it. If it was, search again with its label."
        )
    elif bare > UNLABELLED_WARNING_SHARE and is_bare:
        warning = f"no PSM carries the label {name}, so it is put on each of their sites."
    elif bare > UNLABELLED_WARNING_SHARE:
        warning = f"{bare:.0%} of the PSMs lack the label {name}, and are not quantified."
    return _row(run, best, is_bare, other > OTHER_LABEL_DOUBT_SHARE), warning


def unlabelled_site(used: Scheme, sample: Sequence[Peptidoform]) -> str | None:
    """A residue that the scheme labels, but that stays light even in PSMs with a heavy site."""
    mixed = sum(used.read(each).flag == "mixed_labels" for each in sample)
    if mixed <= OTHER_LABEL_WARNING_SHARE * len(sample):
        return None
    for site in used.tags:
        holders = [
            [any(map(is_heavy, each.at(i))) for i, r in enumerate(each.sequence, 1) if r == site]
            for each in sample
        ]
        if sum(map(bool, holders)) >= MIN_UNLABELLED_SITES and not any(map(any, holders)):
            return site
    return None


def _advice(sample: Sequence[Peptidoform]) -> str:
    """A sentence that names the built-in label which some PSMs carry."""
    best = min(built_in_schemes(), key=lambda candidate: misfit(candidate, sample))
    if misfit(best, sample)[0] <= OTHER_LABEL_WARNING_SHARE * len(sample):
        return f"They fit {best.name}: ingest the run again with --label {best.name}."
    return "No built-in MS1 label fits them: give --label an isobaric one, or a TOML file."


def _check_method(method: str, run: str, used: Scheme) -> None:
    count = len(used.channels)
    suits = {"quadratic": count == 2, "cubic": count == 3, "poisson": bool(used.exchanged_after)}
    if not suits.get(method, True):
        others = ["envelope", *(name for name in suits if suits[name]), "monoisotopic"]
        raise NothingToDo(
            f"--method {method} needs {_NEEDS[method]}, but run {run} has {used.name}. "
            f"Choose from {', '.join(others)}."
        )


def _warn_of_heavy_tags(job: Job[Any], forms: Relation) -> None:
    query = f"SELECT {_SAMPLE} FROM (SELECT DISTINCT peptidoform FROM forms)"
    sample = [parse(text) for text in job.db.value(query, forms=forms, most=SAMPLED_PEPTIDOFORMS)]
    tags = [{tag.name for _, tag in each.modifications if is_heavy(tag)} for each in sample]
    if (share := sum(map(bool, tags)) / len(sample)) > OTHER_LABEL_DOUBT_SHARE:
        messages.warn(
            f"{share:.0%} of the ions carry {listing(sorted(set().union(*tags)), 3)}, yet are "
            "quantified as label-free. If these are channels, ingest the runs again with --label."
        )
