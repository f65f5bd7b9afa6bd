"""Fit the multiplets of every sought ion, and make a row of each channel."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from isostore.database import Relation, Rows
from isostore.errors import AnalysisError
from isostore.pipeline.quantifiers.contract import Job, Measurements
from isostore.pipeline.quantifiers.ms1.missing_channels import (
    missing_channels,
    warn_of_missing_channels,
)
from isostore.pipeline.quantifiers.ms1.multiplets import Multiplets
from isostore.pipeline.quantifiers.ms1.options import LabelOptions
from isostore.pipeline.quantifiers.ms1.scans import scan_times
from isostore.store.session import Session

WINDOW_FWHMS = 4.0
"""An ion is sought within this many typical peak widths of its PSM, which allows for tails."""
MIN_ENVELOPE_WINDOW_S, MIN_PUBLISHED_WINDOW_S = 20.0, 60.0
USUAL_DEUTERIUM = 12
"""The window also allows for the time shift of a channel with this many deuterium atoms."""
MIN_FILTERED_F = 0.6
"""`--exchange filtered` keeps ions above this f (Ye et al. 2010)."""

_MS1_FITS = """
    run, sequence, peptidoform, charge, method, labelled_peptidoform, identified_rt_s, faims_cv,
    mobility,
    window_s, fit.rt_s, fit.fwhm_s, fit.n_scans, fit.goodness, fit.error_ppm, fit.f, fit.f_se"""


def measure_multiplets(
    job: Job[Any], sought: Relation, run_labels: pa.Table, calibrations: pa.Table, ranges: pa.Table
) -> Measurements:
    """Fit the sought ions of every run by the job's method."""
    db, options = job.db, job.options
    labelled = [run for run in job.runs if run.label.kind != "none"]
    references = {run.name: job.reference_channel(run) for run in labelled}
    is_published = isinstance(options, LabelOptions) and job.method != "envelope"
    is_poisson = job.method == "poisson"

    def fit(runs: list[str], known_f: Rows | None = None, **settings: Any) -> tuple[Relation, ...]:
        return job.map_runs(
            fit_run,
            runs,
            ions=sought,
            run_labels=run_labels,
            calibrations=calibrations,
            known_f=known_f,
            method=job.method,
            settings=settings | options.fit_settings(job.method),
        )

    if is_poisson and (heavy_run := options.labelled_run):
        # The run of the 18O sample alone goes first, and gives the others each peptide's f.
        fits, _ = fit([heavy_run], labelled_only=True)
        known_f = _known_f(db, fits, sought, heavy_run)
        if others := [run for run in job.run_names if run != heavy_run]:
            more_fits, missing = fit(others, known_f)
            fits = fits.union(more_fits)
            warn_of_missing_channels(job, missing)
    else:
        fits, missing = fit(job.run_names)
        warn_of_missing_channels(job, missing)

    reference_of = pa.array(
        [references.get(run) for run in run_labels["run"].to_pylist()], pa.string()
    )
    run_labels = run_labels.append_column("reference", reference_of)
    charge_check = db.model("steps/ms1/charge_check", fits=fits, run_labels=run_labels)
    ions = db.model(
        "steps/ms1/measured_ions",
        sought_ions=sought,
        fits=fits,
        charge_check=charge_check,
        isomers=db.model("steps/ms1/isomers", fits=fits, sought_ions=sought),
        run_labels=run_labels,
        scan_ranges=ranges,
        min_ratio=options.min_ratio if is_published else None,
        min_f=MIN_FILTERED_F if is_poisson and options.exchange == "filtered" else None,
    )
    with_charge_sd = db.arrow(
        "FROM calibrations LEFT JOIN (SELECT DISTINCT run, charge_sd FROM charge_check) "
        "USING (run) ORDER BY run",
        calibrations=calibrations,
        charge_check=charge_check,
    )
    details = {
        "ms1_fits": fits.project(_MS1_FITS).order("run, peptidoform, charge"),
        "ms1_calibrations": with_charge_sd,
    }
    return Measurements(ions, references, details)


def fit_run(
    db: Session,
    ions: pa.Table,
    run_labels: pa.Table,
    calibrations: pa.Table,
    known_f: pa.Table | None,
    method: str,
    settings: dict[str, Any],
) -> tuple[Rows, Rows]:
    """A run's fits, and the channels that it all but lacks."""
    (label,), (calibration,) = run_labels.to_pylist(), calibrations.to_pylist()
    multiplets = Multiplets(db, ions, label["scheme"], known_f)
    window_s = _window_s(db, method, settings, calibration)
    fits = multiplets.fit(method, calibration if method == "envelope" else settings, window_s)
    return fits, missing_channels(multiplets, fits, calibration, window_s)


def _window_s(
    db: Session, method: str, settings: dict[str, Any], calibration: dict[str, Any]
) -> float:
    """How far from its PSM an ion's scans may lie."""
    least_s = MIN_ENVELOPE_WINDOW_S if method == "envelope" else MIN_PUBLISHED_WINDOW_S
    if settings.get("elution") == "fixed":
        for times in scan_times(db).values():
            reach = min(settings["elution_scans"] + 1, len(times) - 1)
            least_s = max(least_s, np.max(times[reach:] - times[: len(times) - reach]))
    shift_s = max((abs(value or 0) for value in calibration["shift_s"]), default=0)
    return float(max(least_s, WINDOW_FWHMS * calibration["fwhm_s"] + USUAL_DEUTERIUM * shift_s))


def _known_f(db: Session, heavy_fits: Relation, sought: Relation, heavy_run: str) -> Relation:
    if not len(heavy_fits.filter("fit.f IS NOT NULL")):
        raise AnalysisError(
            f"--labelled-run {heavy_run} gives f for no peptide. Is it the right run?"
        )
    return db.model("steps/ms1/known_f", heavy_fits=heavy_fits, sought_ions=sought)
