"""The ions that each label-free run has identified, with one time and FAIMS voltage each."""

from __future__ import annotations

from isostore import messages
from isostore.chemistry.ms1_labels import is_heavy
from isostore.chemistry.proforma import parse
from isostore.database import Rows
from isostore.errors import AnalysisError, counted, listing
from isostore.pipeline.quantifiers.ms1_labels.checks import DOUBTFUL, SAMPLE
from isostore.pipeline.quantifiers.trace_queries import query_traces
from isostore.pipeline.steps import NothingToDo, Step
from isostore.sql_text import read_query
from isostore.store.session import Session

TRIAL_PPM = 10.0
"""The tolerance with which an ion is sought at each voltage, if its match tells none."""


def identify_ions(step: Step, runs: list[str]) -> None:
    """Make the tables `identified` and `run_voltages`."""
    db = step.db
    db.create("accepted", "steps/label_free/accepted", runs=runs)
    step.map_runs(choose_matches, runs, given={"accepted": "accepted"})
    if no_ms1 := sorted(set(runs) - set(db.column("SELECT run FROM run_voltages"))):
        raise AnalysisError(
            f"Run {listing(no_ms1)} has no MS1 scans with times, which label-free quantification "
            "needs. Convert the raw file to mzML with its MS1 scans and ingest it with --replace; "
            "for iTRAQ or TMT, ingest with --label."
        )
    untraceable = db.value(read_query("steps/label_free/untraceable"), runs=runs)
    if untraceable:
        messages.warn(
            f"Left out {counted(untraceable, 'accepted match', 'accepted matches')} for lack of "
            "a time, a charge or a mass."
        )
    if not db.value("SELECT count(*) FROM chosen_matches"):
        raise NothingToDo(
            f"Run {listing(runs)} has no accepted match to quantify. See `is_accepted` and "
            "`q_value` in the table `psms`, and --fdr of `isostore ingest`."
        )
    db.create("identified", "steps/label_free/identified")
    _warn_of_labels(db)


def choose_matches(db: Session) -> dict[str, Rows]:
    """The match that stands for each of a run's ions."""
    db.create("run_voltages", "steps/transfers/run_voltages")
    db.create("strongest_matches", "steps/label_free/strongest_matches")
    db.create("voltage_trials", "steps/label_free/voltage_trials")
    areas = query_traces(
        db, "voltage_trials", "steps/label_free/window_areas", TRIAL_PPM, baseline=False
    )
    db.register("tried_voltages", areas)
    return {
        "chosen_matches": db.query("steps/label_free/chosen_matches"),
        "run_voltages": db.sql("FROM run_voltages"),
    }


def _warn_of_labels(db: Session) -> None:
    query = "SELECT DISTINCT peptidoform FROM identified ORDER BY md5(peptidoform) LIMIT $most"
    sample = [parse(text) for text in db.column(query, most=SAMPLE)]
    labels = [{tag.name for _, tag in each.modifications if is_heavy(tag)} for each in sample]
    if (share := sum(map(bool, labels)) / len(sample)) > DOUBTFUL:
        messages.warn(
            f"{share:.0%} of the ions carry {listing(sorted(set().union(*labels)), 3)}, yet are "
            "quantified as label-free. If these are channels, ingest the runs again with --label."
        )
