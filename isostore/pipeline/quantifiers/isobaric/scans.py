"""Reporters and precursor purity of every fragment spectrum, a run at a time."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pyarrow as pa

from isostore.chemistry.isobaric_labels import reporter_mz
from isostore.chemistry.labels import parse_label
from isostore.database import Rows
from isostore.errors import listing
from isostore.messages import note, warn
from isostore.pipeline.quantifiers.isobaric.plexes import Plex
from isostore.pipeline.quantifiers.isobaric.survey import survey_run
from isostore.pipeline.steps import Step
from isostore.store.session import Session

_SURVEY = pa.schema(
    {
        "run": pa.string(),
        "ms_level": pa.int32(),
        "offset_mz": pa.float64(),
        "tolerance_mz": pa.float64(),
        "is_resolved": pa.bool_(),
        "faint": pa.list_(pa.string()),
        "foreign": pa.list_(pa.string()),
        "likely_label": pa.string(),
    }
)
_CALIBRATION = ("ms_level", "offset_mz", "tolerance_mz", "is_resolved")


def measure_runs(step: Step, plexes: list[Plex], method: str, tolerance: float | None) -> set[str]:
    """Give SQL the view `measured`. Returns the runs in which 13C and 15N peaks lie apart."""
    by_run = {plex.run: plex for plex in plexes if not plex.is_from_table}
    if not by_run:
        step.db.create("measured", "steps/isobaric/nothing_measured")
        return set()
    definitions = [plex.label.definition for plex in by_run.values()]
    step.db.register("run_label", pa.table({"run": list(by_run), "definition": definitions}))
    step.map_runs(
        measure_reporters,
        list(by_run),
        given={"run_label": "run_label"},
        arguments={"method": method, "tolerance": tolerance},
    )
    surveys = step.db.sql("FROM surveyed ORDER BY run").to_arrow_table().to_pylist()
    step.parameters["reporter_calibration"] = {
        survey["run"]: {key: survey[key] for key in _CALIBRATION} for survey in surveys
    }
    if from_ms3 := [survey["run"] for survey in surveys if survey["ms_level"] == 3]:
        note(f"The reporters of {listing(from_ms3)} come from MS3 scans.")
    doubts = defaultdict(list)
    for survey in surveys:
        doubts[_doubt(survey, by_run[survey["run"]])].append(survey["run"])
    for doubt, runs in doubts.items():
        if doubt:
            warn(f"The plex looks wrong for {listing(runs)}: {doubt} See `reporter_channels`.")
    return {survey["run"] for survey in surveys if survey["is_resolved"]}


def measure_reporters(db: Session, method: str, tolerance: float | None) -> dict[str, Rows]:
    """The task for one run: its `measured` spectra, and what was `surveyed` to find them."""
    [(run, definition)] = db.rows("SELECT run, definition FROM run_label")
    label = parse_label(definition)
    survey = survey_run(db, label, tolerance)
    # Joins then hash their right side, as written, and stream the peaks on their left.
    db.sql("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    db.create("isolations", "steps/isobaric/isolations")
    db.create("purities", "steps/isobaric/purities")
    db.create(
        "picked",
        "steps/isobaric/picked",
        ms_level=survey.ms_level,
        is_multiq=method == "multiq",
        targets=[mz + survey.calibration.offset_mz for mz in reporter_mz(label)],
        tolerance=survey.calibration.tolerance_mz,
    )
    row = {"run": run, **vars(survey), **survey.calibration._asdict()}
    return {
        "measured": db.query("steps/isobaric/measured", run=run),
        "surveyed": pa.Table.from_pylist([row], _SURVEY),
    }


def _doubt(survey: dict[str, Any], plex: Plex) -> str | None:
    """What speaks against a run's label, and what to do about it."""
    name, likely = plex.label.name, survey["likely_label"]
    advice = "Check --label." if likely in (None, name) else f"Is --label {likely} meant?"
    faint = [channel for channel in survey["faint"] if channel not in plex.empty]
    if survey["foreign"]:
        return f"there are reporters at {listing(survey['foreign'])}, which {name} lacks. {advice}"
    if len(survey["faint"]) == len(plex.label.channels):
        return (
            f"the fragment spectra show no reporters of {name}. Check --label, "
            "--reporter-tolerance, and that the scans start below the reporters' m/z."
        )
    if faint:
        return (
            f"{listing(faint)} of {name} got no more signal than impurities would give. {advice} "
            "Mark unused channels with the condition Empty in the design."
        )
    return None
