"""`compare`: test every protein between conditions, into `protein_effects`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.errors import counted, listing
from isostore.options import option
from isostore.pipeline import contrasts as naming
from isostore.pipeline.compare.design import Design, Plan
from isostore.pipeline.compare.methods import METHODS
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.udfs.arrays import from_numpy

FALSE_DISCOVERY_RATE = 0.05
"""At which the closing note counts changes."""

MOST_CONDITIONS = 50
"""For which all pairs are compared by default: 1,225 rows a protein."""

DOUBTS = {
    "no condition": "Samples without a condition are left out: {}.",
    "several conditions": (
        "Samples with several conditions are left out: {}. Give each condition's its own name."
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
"""Warnings, by the names that steps/compare/doubts.sql gives them."""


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
        found = db.query("steps/compare/conditions").fetchall()
    conditions = [condition for name, condition in found if name == study]
    if len(conditions) < 2:
        has = f"only the condition {conditions[0]}" if conditions else "no conditions"
        raise NothingToDo(
            f"There is nothing to compare: the samples have {has}. "
            "Give a design with a `condition` column to `isostore ingest --design`."
        )
    if not texts and len(conditions) > MOST_CONDITIONS:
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
    db.create("compared_samples", "steps/compare/samples")
    for doubt, samples in db.query("steps/compare/doubts").fetchall():
        messages.warn(DOUBTS[doubt].format(listing(samples)))
    if not db.value("SELECT count(*) FROM compared_samples"):
        raise NothingToDo("There are no protein abundances to compare. Run `isostore summarize`.")
    design = Design(db.sql("FROM compared_samples ORDER BY sample_index").to_arrow_table())
    plans = design.plan(contrasts)
    step.parameters["models"] = [plan.record() for plan in plans]
    for plan, record in zip(plans, step.parameters["models"], strict=True):
        db.create("measured", "steps/compare/measured", across_plexes=plan.across_plexes)
        _write_effects(step, method, plan, record)


def _write_effects(step: Step, method: str, plan: Plan, record: dict[str, object]) -> None:
    db = step.db
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN stands for no result
        proteins, effects = METHODS[method](db, plan, record)
    n_contrasts = len(plan.contrasts)
    keys = {
        "protein_index": np.repeat(proteins, n_contrasts),
        "contrast_index": np.tile(np.arange(n_contrasts), len(proteins)),
    }
    numbers = {name: from_numpy(values.ravel()) for name, values in effects._asdict().items()}
    db.register("estimates", pa.table(keys | numbers))
    db.register("contrasts", naming.as_table(plan.contrasts))
    db.create("effects", "steps/compare/effects", across_plexes=plan.across_plexes)
    step.write("protein_effects", db.sql("FROM effects"))
    tested, changed = db.rows(
        "SELECT count(q_value), count(*) FILTER (q_value < $rate) FROM effects",
        rate=FALSE_DISCOVERY_RATE,
    )[0]
    messages.note(
        f"{listing(plan.contrasts, most=4)}{plan.description}: "
        f"q < {FALSE_DISCOVERY_RATE} in {changed:,} of {counted(tested, 'test')}."
    )
