"""The input tables of the R packages MSstats (`dataProcess`) and MSstatsTMT."""

from __future__ import annotations

from pathlib import Path

from isostore.errors import AnalysisError, OptionError
from isostore.messages import note, warn
from isostore.outputs.exports.checks import file_at, one_study
from isostore.outputs.exports.options import ExportOptions
from isostore.outputs.tables import write_table
from isostore.store.session import Session


def write(db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """Ions of label-free, MS1-labelled and targeted runs."""
    return _write(db, output, "msstats", is_isobaric=False)


def write_tmt(db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """Ions of iTRAQ and TMT runs, with fractions added up."""
    return _write(db, output, "msstats-tmt", is_isobaric=True)


def _write(db: Session, output: Path, to: str, is_isobaric: bool) -> list[Path]:
    study = one_study(db, "ion_quantities", "quantify", to)
    samples = db.model("exports/msstats_samples", study=study)
    kinds = db.column("SELECT DISTINCT is_isobaric FROM channels", channels=samples)
    other = "msstats" if is_isobaric else "msstats-tmt"
    if is_isobaric not in kinds:
        having = "no" if is_isobaric else "only"
        raise OptionError(f"Study {study} has {having} iTRAQ or TMT runs. Use --to {other}.")
    if len(kinds) > 1:
        warn(f"Study {study} also has runs that are left out here. --to {other} exports them.")
    if db.value("SELECT bool_or(lacks_condition) FROM channels", channels=samples):
        note("Samples without a condition in the design are each written as their own Condition.")

    table = db.model(f"exports/{to.replace('-', '_')}", msstats_samples=samples, study=study)
    if not len(table):
        raise AnalysisError(f"Study {study} has no ion that belongs to one protein alone.")
    path = file_at(db, output, f"{to}.csv")
    write_table(table, path, "csv")
    return [path]
