"""`meta`: pool the studies' `protein_effects` into `meta_effects` and `meta_inputs`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from isostore import messages
from isostore.errors import OptionError, listing
from isostore.options import option
from isostore.pipeline import contrasts as naming
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.stats.inference.meta_analysis import METHODS
from isostore.store.session import Session

Tested = dict[Contrast, list[str]]
"""The studies that tested each pair of conditions in that direction."""
Named = dict[str, list[str]]
"""The studies that tested each expression or slope, which are matched by their names."""


@dataclass(frozen=True)
class MetaOptions:
    """Options of `meta`."""

    method: str = option(
        "moderated",
        "moderated: heterogeneity is estimated across proteins, which suits a few studies. fixed: "
        "one true effect. dl (DerSimonian-Laird) and reml: random effects, each protein alone.",
        choices=METHODS,
    )
    contrast: tuple[str, ...] = option(
        (),
        "Two conditions as B_vs_A, for log2(B/A), or the name of an expression or slope; can be "
        "repeated. By default, every contrast that two or more studies have tested.",
    )
    knapp_hartung: bool = option(False, "Use Knapp and Hartung's t-test with dl or reml.")


def meta(work: Work, options: MetaOptions, also: Sequence[Path] = ()) -> None:
    """Pool the studies of this store and of the stores in `also`."""
    if options.knapp_hartung and options.method not in ("dl", "reml"):
        raise OptionError("--knapp-hartung needs --method dl or --method reml.")
    run_step(
        work,
        None,
        "meta",
        method=options.method,
        parameters=asdict(options),
        inputs=("protein_effects", "protein_groups"),
        compute=lambda step: _compute(step, options),
        also=also,
    )


def _compute(step: Step, options: MetaOptions) -> None:
    db = step.db
    tested, named = _tested(db)
    chosen = (
        _chosen(tested, named, options.contrast) if options.contrast else _shared(tested, named)
    )
    study_effects = db.model("steps/meta/study_effects", contrasts=naming.as_table(chosen))
    _note_overlap(db.query("steps/meta/studies", study_effects=study_effects).fetchall())
    pooled = db.model("steps/meta/pooled", study_effects=study_effects, **asdict(options))
    meta_inputs = db.model("steps/meta/meta_inputs", pooled=pooled, **asdict(options))
    step.write("meta_effects", pooled.select("* EXCLUDE (inputs)"))
    step.write("meta_inputs", meta_inputs.select("* EXCLUDE (study_tau2)"))
    if options.method == "moderated":
        query = "SELECT DISTINCT contrast, study, study_tau2 FROM inputs ORDER BY ALL"
        step.parameters["tau2"] = tau2 = defaultdict[str, dict[str, float]](dict)
        for contrast, study, variance in db.rows(query, inputs=meta_inputs):
            tau2[contrast][study] = variance


def _tested(db: Session) -> tuple[Tested, Named]:
    rows = db.rows(
        "SELECT contrast, numerator, denominator, list(DISTINCT study) FROM protein_effects "
        "WHERE se IS NOT NULL GROUP BY ALL ORDER BY ALL"
    )
    tested: Tested = {}
    named: Named = defaultdict(list)
    for name, numerator, denominator, its_studies in rows:
        if name == str(pair := Contrast(numerator, denominator)):
            tested[pair] = its_studies
        else:
            named[name] += its_studies
    studies = {study for *_, names in rows for study in names}
    if len(studies) < 2:
        has = f"only {listing(studies)} has" if studies else "none has"
        raise NothingToDo(
            f"Pooling needs two or more studies with tested proteins, and {has} any. "
            "Run `isostore compare`, or add another store with --also."
        )
    return tested, dict(named)


def _studies(tested: Tested, named: Named, contrast: Contrast | str) -> set[str]:
    if isinstance(contrast, str):
        return set(named[contrast])
    return {*tested.get(contrast, ()), *tested.get(contrast.flipped, ())}


def _shared(tested: Tested, named: Named) -> list[Contrast | str]:
    """The contrasts of several studies, each the way round that most of them have it."""
    pairs = naming.all_pairs(name for contrast in tested for name in contrast)
    pairs = [max(pair, pair.flipped, key=lambda way: len(tested.get(way, ()))) for pair in pairs]
    candidates: list[Contrast | str] = [*pairs, *named]
    contrasts, alone = [], defaultdict(list)
    for contrast in candidates:
        studies = _studies(tested, named, contrast)
        if len(studies) > 1:
            contrasts.append(contrast)
        elif studies:
            alone[studies.pop()].append(contrast)
    unshared = listing(f"{study} has {listing(names, most=3)}" for study, names in alone.items())
    if not contrasts:
        raise NothingToDo(
            f"No contrast was tested in two studies: {unshared}. "
            "Give the conditions the same names in the studies' designs."
        )
    if alone:
        messages.note(f"Contrasts of a single study are not pooled: {unshared}.")
    return contrasts


def _chosen(tested: Tested, named: Named, texts: Sequence[str]) -> list[Contrast | str]:
    conditions = {name for contrast in tested for name in contrast}
    contrasts: list[Contrast | str] = []
    for text in texts:
        if text not in named and naming.SEPARATOR not in text and named:
            raise OptionError(
                f"--contrast {text!r} is not a tested contrast with a fold change. Choose from "
                f"{listing([*named, *tested], most=20)}."
            )
        contrasts += [text] if text in named else naming.requested([text], conditions)
    contrasts = list(dict.fromkeys(contrasts))
    for contrast in contrasts:
        if len(studies := _studies(tested, named, contrast)) < 2:
            where = f"only {listing(studies)}" if studies else "no study"
            raise OptionError(
                f"{contrast} was tested in {where}. "
                "Test it in the others with `isostore compare`, or add a store with --also."
            )
    return contrasts


def _note_overlap(studies: Sequence[tuple[Any, ...]]) -> None:
    """Say how well the proteins match, given the rows of steps/meta/studies.sql."""
    for study, example, _, n_matched, identical in studies:
        if len(identical) > 1 and study == identical[0]:
            messages.warn(
                f"The studies {listing(identical)} have the same effects. "
                "If they are one study, pooling them overstates the evidence."
            )
        if not n_matched:
            messages.warn(
                f"No protein of {study} (such as {example}) is in another study. "
                "Search the studies against databases with the same accessions."
            )
    shares = [f"{study} {n_matched:,} of {total:,}" for study, _, total, n_matched, _ in studies]
    messages.note(f"Proteins matched in another study: {listing(shares)}.")
