"""The method of Higgs et al. (2013, section 3.1): one window of time an ion, in every run."""

from __future__ import annotations

from isostore import messages
from isostore.database import Rows
from isostore.errors import listing
from isostore.pipeline.quantifiers.ions import write_ions
from isostore.pipeline.quantifiers.label_free.options import Options
from isostore.pipeline.quantifiers.trace_queries import query_traces
from isostore.pipeline.steps import Step
from isostore.store.session import Session

PAPER_PPM = 4.0


def quantify_windows(step: Step, runs: list[str], options: Options) -> None:
    """Find each ion's time where it was identified, and integrate around that time everywhere."""
    db, ppm = step.db, options.ppm or PAPER_PPM
    db.create("centroid_windows", "steps/label_free/centroid_windows")
    step.map_runs(
        integrate_windows,
        runs,
        given={"windows": "centroid_windows"},
        arguments={"result": "centroids", "ppm": ppm, "baseline": False},
    )
    db.create("run_places", "steps/transfers/run_places", runs=runs)
    db.create(
        "windows", "steps/label_free/windows", window_s=options.window_s, transfer=options.transfer
    )
    step.map_runs(
        integrate_windows,
        runs,
        given={"windows": "windows"},
        arguments={"result": "integrated", "ppm": ppm, "baseline": options.window_baseline},
    )
    step.parameters["ppm"] = ppm
    _warn_of_empty_windows(step, ppm)
    write_ions(step, db.query("steps/label_free/window_ions"))


def integrate_windows(db: Session, result: str, ppm: float, baseline: bool) -> dict[str, Rows]:
    """A run's `windows` with the area and the centroid time of each."""
    db.create("targets", "steps/label_free/window_targets")
    return {
        result: query_traces(db, "targets", "steps/label_free/window_areas", ppm, baseline=baseline)
    }


def _warn_of_empty_windows(step: Step, ppm: float) -> None:
    query = "SELECT run FROM centroids GROUP BY run HAVING count(area) < count(*) / 2 ORDER BY run"
    if runs := step.db.column(query):
        messages.warn(
            f"Most ions identified in run {listing(runs)} show no signal within {ppm:g} ppm. "
            "Widen --ppm, or use the default method, which recalibrates each run."
        )
