"""`compare`: test every protein between conditions, into `protein_effects`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.database import Relation
from isostore.errors import counted, listing
from isostore.options import option
from isostore.pipeline import contrasts as naming
from isostore.pipeline.compare.design import Design, Plan
from isostore.pipeline.compare.methods import METHODS
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

FALSE_DISCOVERY_RATE = 0.05
"""The closing note counts the changes with a q-value below this."""

MAX_CONDITIONS = 50
"""All pairs of up to this many conditions are compared by default: 1,225 rows a protein."""

DESIGN_WARNINGS = {
    "no condition": "Samples without a condition are left out: {}.",
    "several conditions": (
        "Samples with several conditions are left out: {}. "
        "In the design, give each condition its own sample names."
    ),
    "several batches": (
        "Runs of {} lie in several batches, and have been averaged. To allow for each run's batch, "
        "make each run a `sample` and give them one `subject`."
    ),
    "same replicate": (
        "Samples with the same condition and replicate count as independent: {}. "
        "If they are technical replicates, give them one `subject` in the design."
    ),
}
"""Warnings, by the names that steps/compare/samples.sql gives them."""


@dataclass(frozen=True)
class CompareOptions:
    """Options of `compare`."""

    method: str = option(
        "moderated",
        "moderated: a weighted linear model of protein abundances with empirical-Bayes variances. "
        "mixed: a REML mixed model of the ions. ions: test each ion, then combine the tests.",
        choices=tuple(METHODS),
    )
    contrast: tuple[str, ...] = option(
        (),
        "Two conditions as B_vs_A, for log2(B/A); can be repeated. By default, every condition "
        "over each that sorts before it, with a control (control, WT, DMSO...) sorting first.",
    )


def compare(work: Work, study: str, options: CompareOptions) -> None:
    """Test the proteins of one study."""
    contrasts = _contrasts(work, study, options.contrast)
    reads_ions = options.method != "moderated"
    run_step(
        work,
        study,
        "compare",
        method=options.method,
        parameters={"method": options.method, "contrast": [str(c) for c in contrasts]},
        inputs=("samples", "assays", "protein_quantities", *["ion_values"] * reads_ions),
        compute=lambda step: _compute(step, options.method, contrasts),
    )


def _contrasts(work: Work, study: str, texts: Sequence[str]) -> list[Contrast]:
    with work.session() as db:
        found = db.rows(
            "SELECT DISTINCT study, condition FROM samples "
            "WHERE lower(condition) NOT IN ('norm', 'empty') ORDER BY ALL"
        )
    conditions = [condition for name, condition in found if name == study]
    if len(conditions) < 2:
        has = f"only the condition {conditions[0]}" if conditions else "no conditions"
        raise NothingToDo(
            f"There is nothing to compare: the samples have {has}. "
            "Give a design with a `condition` column to `isostore ingest --design`."
        )
    if not texts and len(conditions) > MAX_CONDITIONS:
        raise NothingToDo(
            f"{len(conditions)} conditions are too many to compare each with every other. "
            "Name the pairs with --contrast B_vs_A."
        )
    if not texts:
        return naming.all_pairs(conditions)
    contrasts = naming.requested(texts, conditions, elsewhere=[name for _, name in found])
    if not contrasts:
        raise NothingToDo(f"No --contrast is between its conditions, {listing(conditions)}.")
    return contrasts


def _compute(step: Step, method: str, contrasts: Sequence[Contrast]) -> None:
    db = step.db
    samples = compared_samples(db)
    if not len(samples):
        raise NothingToDo("There are no protein abundances to compare. Run `isostore summarize`.")
    plans = Design(samples).plan(contrasts)
    step.parameters["models"] = [plan.record() for plan in plans]
    for plan, record in zip(plans, step.parameters["models"], strict=True):
        abundances = db.model(
            "steps/compare/abundances", compared_samples=samples, across_plexes=plan.across_plexes
        )
        effects = db.model(
            "steps/compare/effects",
            abundances=abundances,
            contrasts=naming.as_table(plan.contrasts),
            estimates=_estimates(db, method, abundances, plan, record),
            across_plexes=plan.across_plexes,
        )
        step.write("protein_effects", effects)
        [(tested, changed)] = db.rows(
            "SELECT count(q_value), count(*) FILTER (q_value < $rate) FROM effects",
            effects=effects,
            rate=FALSE_DISCOVERY_RATE,
        )
        messages.note(
            f"{listing(plan.contrasts, most=4)}{plan.description}: "
            f"q < {FALSE_DISCOVERY_RATE} in {changed:,} of {counted(tested, 'test')}."
        )


def compared_samples(db: Session) -> pa.Table:
    """The samples that can be compared, in order, after any warnings about the design."""
    samples = db.query("steps/compare/samples").to_arrow_table()
    for kind, text in DESIGN_WARNINGS.items():
        if names := [row["sample"] for row in samples.to_pylist() if kind in row["warnings"]]:
            messages.warn(text.format(listing(names)))
    return samples.filter(samples["sample_index"].is_valid())


def _estimates(
    db: Session, method: str, abundances: Relation, plan: Plan, record: dict[str, object]
) -> pa.Table:
    """One row a protein and contrast of the plan, with `log2fc`, `se` and `df`."""
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN stands for no result
        proteins, effects = METHODS[method](db, abundances, plan, record)
    n_contrasts = len(plan.contrasts)
    keys = {
        "protein_index": np.repeat(proteins, n_contrasts),
        "contrast_index": np.tile(np.arange(n_contrasts), len(proteins)),
    }
    numbers = {name: from_numpy(values.ravel()) for name, values in effects._asdict().items()}
    return pa.table(keys | numbers)
