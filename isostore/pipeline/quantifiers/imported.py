"""Quantities that another tool measured."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.pipeline.quantifiers.contract import Job, Measurements, Quantifier, Run


@dataclass(frozen=True)
class Options:
    """The values are taken as they are, so there is nothing to choose."""


def suits(run: Run) -> bool:
    """A run that also has its spectra and PSMs is measured anew."""
    return "quantities" in run.contents and not {"spectra", "matches"} <= set(run.contents)


def measure(job: Job[Options]) -> Measurements:
    """Combine the rows of each ion. Runs with several channels get ratios."""
    ions = job.db.model("steps/quantify/imported_ions", runs=job.run_names)
    query = "SELECT run FROM ions GROUP BY run HAVING min(channel) <> max(channel)"
    labelled = set(job.db.column(query, ions=ions))
    references = {run.name: job.reference_channel(run) for run in job.runs if run.name in labelled}
    return Measurements(ions, references)


QUANTIFIERS = [
    Quantifier(
        "other tools' quantities",
        suits,
        measure,
        methods=("imported",),
        options=Options,
        reads=("assigned_quantities", "protein_groups", "sources"),
        precedence=1,
    )
]
