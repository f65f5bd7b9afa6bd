"""`meta`: pool the studies' `protein_effects` into `meta_effects` and `meta_inputs`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from isostore import messages
from isostore.errors import OptionError, listing
from isostore.options import option
from isostore.pipeline import contrasts as naming
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.stats.inference.pooling import METHODS
from isostore.store.session import Session

Tested = dict[Contrast, list[str]]
"""The studies that tested each contrast, that way round."""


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
        "Two conditions as B_vs_A, for log2(B/A); can be repeated. By default, every contrast "
        "that two or more studies have tested, either way round.",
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
    tested = _tested(db)
    contrasts = _chosen(tested, options.contrast) if options.contrast else _shared(tested)
    db.register("contrasts", naming.as_table(contrasts))
    db.create("study_effects", "steps/meta/effects")
    for (studies,) in db.query("steps/meta/copies").fetchall():
        messages.warn(
            f"The studies {listing(studies)} have the same effects. "
            "If they are one study, pooling them overstates the evidence."
        )
    db.create("matched", "steps/meta/proteins")
    db.create("pooled", "steps/meta/pooled", **asdict(options))
    step.write("meta_effects", db.query("steps/meta/meta_effects"))
    step.write("meta_inputs", db.query("steps/meta/meta_inputs", **asdict(options)))
    if options.method == "moderated":
        step.parameters["tau2"] = dict(db.query("steps/meta/tau2").fetchall())
    _tell_overlap(db)


def _tested(db: Session) -> Tested:
    rows = db.query("steps/meta/contrasts").fetchall()
    tested = {Contrast(numerator, denominator): studies for numerator, denominator, studies in rows}
    studies = {study for names in tested.values() for study in names}
    if len(studies) < 2:
        has = f"only {listing(studies)} has" if studies else "none has"
        raise NothingToDo(
            f"Pooling needs two or more studies with tested proteins, and {has} any. "
            "Run `isostore compare`, or add another store with --also."
        )
    return tested


def _studies(tested: Tested, contrast: Contrast) -> set[str]:
    return {*tested.get(contrast, ()), *tested.get(contrast.flipped, ())}


def _shared(tested: Tested) -> list[Contrast]:
    """The contrasts of several studies, each the way round that most of them have it."""
    contrasts, alone = [], defaultdict(list)
    for pair in naming.all_pairs(name for contrast in tested for name in contrast):
        contrast = max(pair, pair.flipped, key=lambda way: len(tested.get(way, ())))
        studies = _studies(tested, contrast)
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


def _chosen(tested: Tested, texts: Sequence[str]) -> list[Contrast]:
    contrasts = naming.requested(texts, {name for contrast in tested for name in contrast})
    for contrast in contrasts:
        if len(studies := _studies(tested, contrast)) < 2:
            where = f"only {listing(studies)}" if studies else "no study"
            raise OptionError(
                f"{contrast} was tested in {where}. "
                f"Run `isostore compare --contrast {contrast}`, or add a store with --also."
            )
    return contrasts


def _tell_overlap(db: Session) -> None:
    """A study that shares no protein probably names them in a way that cannot be matched."""
    overlap = db.query("steps/meta/overlap").fetchall()
    for study, example, _, n_matched in overlap:
        if not n_matched:
            messages.warn(
                f"No protein of {study} (such as {example}) is in another study. "
                "Search the studies against databases with the same accessions."
            )
    shares = [f"{study} {n_matched:,} of {total:,}" for study, _, total, n_matched in overlap]
    messages.note(f"Proteins matched in another study: {listing(shares)}.")
