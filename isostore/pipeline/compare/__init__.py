"""`compare`: test every protein, into `protein_effects` and `sample_quality`.

This module reads and writes the tables. `hypotheses` says what is to be tested, and `analysis`
tests it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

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
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

__all__ = ["CompareOptions", "compare"]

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


def compare(work: Work, study: str, options: CompareOptions) -> None:
    """Test the proteins of one study."""
    with work.session() as db:
        found = db.rows(
            "SELECT DISTINCT study, condition FROM samples "
            "WHERE lower(condition) NOT IN ('norm', 'empty') ORDER BY ALL"
        )
    conditions = [condition for name, condition in found if name == study]
    contrasts = contrasts_of(options, conditions, elsewhere=[name for _, name in found])
    parameters = asdict(options) | {
        "contrast": [contrast.name for contrast in contrasts],
        "expressions": {c.name: dict(c.terms) for c in contrasts if str(c.pair) != c.name},
    }
    tables = ["samples", "sample_attributes", "_run_labels"]
    run_step(
        work,
        study,
        "compare",
        method=options.method,
        parameters=parameters,
        inputs=[*tables, "assays", "protein_quantities", "ion_values"],
        compute=lambda step: _compute(step, options, contrasts, has_conditions=bool(conditions)),
    )


def _compute(
    step: Step, options: CompareOptions, contrasts: Sequence[Hypothesis], has_conditions: bool
) -> None:
    db = step.db
    samples = compared_samples(db, has_conditions)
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

    abundances = db.model("steps/compare/abundances", compared_samples=samples)
    design = replace(design, covariates=covariates)
    screening, outcomes = analyse(design, measurements(db, abundances), contrasts, slopes, options)
    step.parameters["models"] = [outcome.record for outcome in outcomes]
    step.parameters["samples_left_out"] = design.names(~screening.design.is_used)
    step.write("sample_quality", screening.table())
    for outcome in outcomes:
        _write_effects(step, abundances, outcome)


def compared_samples(db: Session, has_conditions: bool = True) -> pa.Table:
    """The samples that can be compared, in order, after any warnings about the design."""
    samples = db.query("steps/compare/samples", has_conditions=has_conditions).to_arrow_table()
    for kind, text in DESIGN_WARNINGS.items():
        if names := [row["sample"] for row in samples.to_pylist() if kind in row["warnings"]]:
            messages.warn(text.format(listing(names)))
    return samples.filter(samples["sample_index"].is_valid())


def measurements(db: Session, abundances: Relation) -> Measurements:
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
        query = read_query("steps/compare/ions")
        return Ions.of(db.arrow(query, abundances=abundances, chosen_proteins=chosen))

    return Measurements(observed, read_ions)


def _write_effects(step: Step, abundances: Relation, outcome: Outcome) -> None:
    plan, tests, _ = outcome
    proteins, contrasts = np.indices(tests.se.shape).reshape(2, -1)
    numbers = {name: from_numpy(values.ravel()) for name, values in tests._asdict().items()}
    effects = step.db.model(
        "steps/compare/effects",
        abundances=abundances,
        used_samples=pa.table({"sample_index": np.flatnonzero(plan.design.is_used)}),
        terms=_terms(plan),
        tests=pa.table({"protein_index": proteins, "contrast_index": contrasts} | numbers),
        across_plexes=plan.across_plexes,
    )
    step.write("protein_effects", effects)
    [(tested, changed)] = step.db.rows(
        "SELECT count(q_value), count(*) FILTER (q_value < $rate) FROM effects",
        effects=effects,
        rate=FALSE_DISCOVERY_RATE,
    )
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
