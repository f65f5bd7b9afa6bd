"""`compare`: test every protein, into `protein_effects` and `sample_quality`.

This module reads and writes the tables. `hypotheses` says what is to be tested, and `analysis`
tests it.
"""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.database import Relation
from isostore.errors import counted, listing
from isostore.numerics import Ints
from isostore.pipeline.compare.analysis import Outcome, analyse
from isostore.pipeline.compare.covariates import read_covariates, warn_of_confounders
from isostore.pipeline.compare.design import Design, Plan
from isostore.pipeline.compare.hypotheses import (
    ANY,
    CompareOptions,
    Hypothesis,
    contrasts_of,
    refuse_namesakes,
)
from isostore.pipeline.compare.measurements import Abundances, Ions, Measurements
from isostore.pipeline.ingest.options import DEFAULT_STUDY
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.summaries import Summaries
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

__all__ = ["CompareOptions", "compare"]

DESIGN_INPUTS = ("samples", "sample_attributes", "_run_labels")
INPUTS = (*DESIGN_INPUTS, "assays", "protein_quantities", "ion_values")

FALSE_DISCOVERY_RATE = 0.05
"""The closing note counts the changes with a q-value below this."""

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


class Request(NamedTuple):
    """The options, with the contrasts that they name in one study."""

    options: CompareOptions
    contrasts: Sequence[Hypothesis]
    has_conditions: bool

    @classmethod
    def of(cls, work: Work, study: str, options: CompareOptions) -> Request:
        """Raises NothingToDo if the study's design allows none of the tests."""
        with work.session() as db:
            found = db.rows(
                "SELECT DISTINCT study, condition FROM samples "
                "WHERE lower(condition) NOT IN ('norm', 'empty') ORDER BY ALL"
            )
        conditions = [condition for name, condition in found if name == study]
        elsewhere = [condition for _, condition in found]
        contrasts = contrasts_of(options, conditions, elsewhere, _as_typed(work.writer.root, study))
        return cls(options, contrasts, bool(conditions))

    @property
    def parameters(self) -> dict[str, Any]:
        """What `analyses.parameters` records of it."""
        return asdict(self.options) | {
            "contrast": [contrast.name for contrast in self.contrasts],
            "expressions": {c.name: dict(c.terms) for c in self.contrasts if str(c.pair) != c.name},
        }


class Comparison(NamedTuple):
    """The rows of `protein_effects` by plan and of `sample_quality`, and what was estimated."""

    effects: list[tuple[Plan, Relation]]
    sample_quality: pa.Table
    parameters: dict[str, Any]


def compare(work: Work, study: str, options: CompareOptions) -> None:
    """Test the proteins of one study."""
    request = Request.of(work, study, options)
    run_step(
        work,
        study,
        "compare",
        method=options.method,
        parameters=request.parameters,
        inputs=INPUTS,
        compute=lambda step: _compute(step, request),
    )


def _as_typed(root: Path, study: str) -> str:
    with suppress(ValueError, OSError):  # it lies elsewhere, or the working folder is gone
        root = root.relative_to(Path.cwd())
    return shlex.join([str(root), *["--study", study] * (study != DEFAULT_STUDY)])


def _compute(step: Step, request: Request) -> None:
    comparison = compare_summaries(step.db, Summaries.stored(step.db), request)
    step.parameters |= comparison.parameters
    step.write("sample_quality", comparison.sample_quality)
    for plan, effects in comparison.effects:
        step.write("protein_effects", effects)
        note_changes(plan, effects)


def compare_summaries(db: Session, summaries: Summaries, request: Request) -> Comparison:
    """Test each protein of some summaries. `db` has their study's design."""
    options, contrasts, has_conditions = request
    samples = compared_samples(db, summaries, has_conditions)
    if not len(samples):
        raise NothingToDo("There are no protein abundances to compare. Run `isostore summarize`.")
    design = Design.of(samples)
    columns = db.rows(read_query("steps/compare/columns"))
    wanted = [name for name in options.covariate if name.lower() != "batch"]  # always a block
    covariates = read_covariates("--covariate", wanted, columns, design.samples)
    if len(wanted) < len(options.covariate):
        read_covariates("--covariate", ["batch"], columns, design.samples)
    slopes = read_covariates("--slope", options.slope, columns, design.samples)
    refuse_namesakes(
        [each.name for each in contrasts]
        + [each.name for each in slopes]
        + [ANY] * options.any_difference
    )

    used = [each.name for each in (*covariates, *slopes)]
    warn_of_confounders(columns, design.samples, design.factors["condition"], used)

    abundances = db.model(
        "steps/compare/abundances", summaries=summaries.quantities, compared_samples=samples
    )
    design = replace(design, covariates=covariates)
    data = measurements(db, abundances, summaries.ion_values)
    screening, outcomes = analyse(design, data, contrasts, slopes, options)
    parameters = {
        "models": [outcome.record for outcome in outcomes],
        "samples_left_out": design.names(~screening.design.is_used),
    }
    effects = [(outcome.plan, _effects(db, abundances, outcome)) for outcome in outcomes]
    return Comparison(effects, screening.table(), parameters)


def compared_samples(db: Session, summaries: Summaries, has_conditions: bool = True) -> pa.Table:
    """The samples that can be compared, in order, after any warnings about the design."""
    samples = db.arrow(
        read_query("steps/compare/samples"),
        study_assays=summaries.assays,
        summaries=summaries.quantities,
        has_conditions=has_conditions,
    )
    for kind, text in DESIGN_WARNINGS.items():
        if names := [row["sample"] for row in samples.to_pylist() if kind in row["warnings"]]:
            messages.warn(text.format(listing(names)))
    return samples.filter(samples["sample_index"].is_valid())


def measurements(db: Session, abundances: Relation, ion_values: Relation) -> Measurements:
    """The rows of steps/compare/abundances.sql as arrays."""
    table = db.arrow(
        "SELECT * EXCLUDE (protein, sample, condition) FROM abundances "
        "ORDER BY protein_index, sample_index",
        abundances=abundances,
    )
    if 0 < (n_lacking := table["stated_variance"].null_count) < len(table):
        messages.warn(
            f"log2_se is missing for {n_lacking:,} of {len(table):,} protein abundances. "
            "They are weighted by the error that is typical of their number of ions."
        )
    observed = Abundances.of(table)

    def read_ions(proteins: Ints | None) -> Ions:
        chosen = pa.table({"protein_index": observed.proteins if proteins is None else proteins})
        inputs = {
            "summarized_ions": ion_values,
            "abundances": abundances,
            "chosen_proteins": chosen,
        }
        return Ions.of(db.arrow(read_query("steps/compare/ions"), **inputs))

    return Measurements(observed, read_ions)


def _effects(db: Session, abundances: Relation, outcome: Outcome) -> Relation:
    plan, tests, _ = outcome
    proteins, contrasts = np.indices(tests.se.shape).reshape(2, -1)
    numbers = {name: from_numpy(values.ravel()) for name, values in tests._asdict().items()}
    return db.model(
        "steps/compare/effects",
        abundances=abundances,
        used_samples=pa.table({"sample_index": np.flatnonzero(plan.design.is_used)}),
        terms=_terms(plan),
        tests=pa.table({"protein_index": proteins, "contrast_index": contrasts} | numbers),
        across_plexes=plan.across_plexes,
    )


def note_changes(plan: Plan, effects: Relation) -> None:
    """Say how many of a plan's tests find a change."""
    counts = f"count(q_value), count(*) FILTER (q_value < {FALSE_DISCOVERY_RATE})"
    [(tested, changed)] = effects.aggregate(counts).fetchall()
    messages.note(
        f"{listing(plan.names, most=4)}{plan.description}: "
        f"q < {FALSE_DISCOVERY_RATE} in {changed:,} of {counted(tested, 'test')}."
    )


def _terms(plan: Plan) -> pa.Table:
    """One row a test and condition in it. A slope and the F-test have every condition, with 0."""
    everything = [(condition, 0.0) for condition in plan.design.used_conditions]
    rows = [
        (index, test.name, *(test.pair or (None, None)), condition, coefficient)
        for index, test in enumerate([Hypothesis(ANY)] if plan.is_joint else plan.contrasts)
        for condition, coefficient in test.terms or everything
    ]
    texts = dict.fromkeys(("contrast", "numerator", "denominator", "condition"), pa.utf8())
    fields = {"contrast_index": pa.int64(), **texts, "coefficient": pa.float64()}
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(fields)))
