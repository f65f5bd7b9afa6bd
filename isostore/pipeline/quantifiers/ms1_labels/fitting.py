"""The task for one run: calibrate on a sample of its ions, then fit them all."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pyarrow as pa

from isostore.chemistry.ms1_labels import built_in_schemes, scheme
from isostore.chemistry.proforma import parse
from isostore.database import Rows
from isostore.pipeline.quantifiers.ms1_labels.checks import MOSTLY, misfit
from isostore.pipeline.quantifiers.trace_queries import query_traces
from isostore.pipeline.quantifiers.traces import as_one_list, scan_times
from isostore.sql_text import read_query
from isostore.store.session import Session

SAMPLE, TOGETHER = 480, 40
"""Ions on which a run is calibrated, and how many of them are neighbours in time."""
SAMPLE_WINDOW_S, SAMPLE_PPM = 75.0, 65.0
"""How far around each of them peaks are kept, while their widths and the offset are unknown."""
WINDOW_WIDTHS = 4.0
"""An ion is sought within this many typical peak widths of its match, which allows for tails."""
LEAST_WINDOW_S = {"envelope": 20.0, "published": 60.0}
FAIR_PART, RARE = 0.02, 0.15
"""A channel is missing if it has this part of the signal in fewer than this share of the ions."""
ENOUGH_TO_JUDGE = 20
EVERY_ION = 10**9


def fit_run(db: Session, method: str, settings: dict[str, Any]) -> dict[str, Rows]:
    """Fit a run's `sought_ions`. `settings` are those of the method's SQL function."""
    ((run, label),) = db.rows("SELECT run, scheme FROM run_labels")
    db.create("voltages", "steps/ms1_labels/voltages")
    db.create("ions", "steps/ms1_labels/ions")
    tolerance = {key: settings[key] for key in settings.keys() & {"tolerance_ppm"}}
    calibration = _calibrate(db, label, tolerance if method == "envelope" else {})
    estimates = calibration[0].as_py()

    window_s = _window_s(db, method, settings, estimates["fwhm_s"])
    if method == "envelope":
        settings = estimates
    _fit(db, method, label, EVERY_ION, window_s, settings)
    fitted = db.query("steps/ms1_labels/strongest", run=run, window_s=window_s).to_arrow_table()

    rare = _rare_channels(db) if len(fitted) >= ENOUGH_TO_JUDGE else []
    better = _better_label(db, label, window_s, estimates) if rare else None
    rare_type = pa.list_(pa.struct({"channel": pa.string(), "share": pa.float64()}))
    calibrated = {
        "run": [run],
        "calibration": calibration,
        "rare_channels": pa.array([rare], rare_type),
        "better_label": pa.array([better], pa.string()),
    }
    return {"fitted": fitted, "calibrated": pa.table(calibrated)}


def _calibrate(db: Session, label: str, given: dict[str, Any]) -> pa.ChunkedArray:
    ((low_mz, high_mz),) = db.rows("SELECT min(low_mz), max(high_mz) FROM voltages")
    _choose_targets(db, label, SAMPLE, SAMPLE_WINDOW_S)
    ppm = SAMPLE_PPM + given.get("tolerance_ppm", 0)
    sample = query_traces(db, "targets", "steps/ms1_labels/sample", ppm).sort_by("ion")
    db.register("sample", pa.table({"ions": as_one_list(sample.drop_columns("ion"))}))
    settings = json.dumps(given | {"low_mz": low_mz, "high_mz": high_mz})
    query = "SELECT envelope_calibration(ions, $settings) FROM sample"
    return db.sql(query, settings=settings).to_arrow_table().column(0)


def _choose_targets(db: Session, label: str, most: int, window_s: float) -> None:
    query = "steps/ms1_labels/targets"
    db.create("targets", query, scheme=label, most=most, together=TOGETHER, window_s=window_s)


def _window_s(db: Session, method: str, settings: dict[str, Any], fwhm_s: float) -> float:
    """How far from its match an ion's scans may lie."""
    least_s = LEAST_WINDOW_S["envelope" if method == "envelope" else "published"]
    if settings.get("elution") == "fixed":
        for times in scan_times(db).values():
            reach = min(settings["elution_scans"] + 1, len(times) - 1)
            least_s = max(least_s, np.max(times[reach:] - times[: len(times) - reach]))
    return float(max(least_s, WINDOW_WIDTHS * fwhm_s))


def _fit(
    db: Session, method: str, label: str, most: int, window_s: float, settings: dict[str, Any]
) -> None:
    """Make the table `fits_by_voltage`."""
    from isostore.kernels.multiplets.calibration import Calibration

    known = {key: value for key, value in settings.items() if value is not None}
    offsets = {key: value for key, value in known.items() if "ppm" in key or "drift" in key}
    _choose_targets(db, label, most, window_s)
    db.sql(f"CREATE OR REPLACE TEMP MACRO method_fit(a, b, c, d) AS {method}_fit(a, b, c, d)")
    ppm = Calibration(**offsets).reach_ppm()
    fits = query_traces(db, "targets", "steps/ms1_labels/fit", ppm, settings=json.dumps(known))
    db.register("fits_by_voltage", fits)


def _rare_channels(db: Session) -> list[dict[str, Any]]:
    shares = db.rows(read_query("steps/ms1_labels/presence"), fair=FAIR_PART)
    return [{"channel": channel, "share": share} for channel, share in shares if share < RARE]


def _better_label(
    db: Session, label: str, window_s: float, estimates: dict[str, Any]
) -> str | None:
    """The built-in label, of those that the matches allow, whose channels the spectra show best."""
    texts = db.column(
        "SELECT labelled_peptidoform FROM ions ORDER BY md5(peptidoform), 1 LIMIT 100"
    )
    peptidoforms = [parse(text) for text in texts]
    allowed = misfit(scheme(label), peptidoforms)[0]
    found = []
    for candidate in built_in_schemes():
        if misfit(candidate, peptidoforms)[0] <= allowed:
            _fit(db, "envelope", candidate.name, 100, window_s, estimates | {"purity": None})
            shares = db.rows(read_query("steps/ms1_labels/presence"), fair=FAIR_PART)
            if shares and shares[0][1] > MOSTLY:
                found.append((len(shares), shares[0][1], candidate.name))
    return max(found)[-1] if found else None
