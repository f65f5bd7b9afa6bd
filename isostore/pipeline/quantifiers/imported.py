"""Quantities that another tool measured, as `ion_quantities` and, with labels, `ion_ratios`."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from isostore.pipeline.quantifiers.ions import reference_channel, write_ions
from isostore.pipeline.steps import Step

METHODS = ("imported",)
INPUTS = ("assigned_quantities",)


@dataclass(frozen=True)
class Options:
    """The values are taken as they are, so there is nothing to choose."""


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write one row an ion, run and channel, and each channel's ratio to the run's reference."""
    db = step.db
    db.create("imported_ions", "steps/imported/ions", runs=runs)
    write_ions(step, db.sql("FROM imported_ions"))
    labelled = db.column(
        "SELECT run FROM imported_ions GROUP BY run HAVING count(DISTINCT channel) > 1"
    )
    if labelled:
        channels = [reference_channel(step, run) for run in labelled]
        db.register("imported_references", pa.table({"run": labelled, "channel": channels}))
        step.write("ion_ratios", db.query("steps/imported/ratios"))
