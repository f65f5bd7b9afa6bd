"""Calibrate each run on a sample of its ions, and then fit the multiplets of them all."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.chemistry.ms1_labels import built_in_schemes, scheme
from isostore.chemistry.proforma import parse
from isostore.database import Relation, Rows
from isostore.errors import AnalysisError
from isostore.kernels.multiplets.settings import Calibration
from isostore.pipeline.frames import as_one_list
from isostore.pipeline.quantifiers.contract import Job, Measurements
from isostore.pipeline.quantifiers.ms1.labels import misfit
from isostore.pipeline.quantifiers.ms1.options import LabelOptions
from isostore.pipeline.quantifiers.ms1.traces import (
    query_traces,
    scan_times,
    trace_partitions,
)
from isostore.sql_text import read_query
from isostore.store.session import Session

CALIBRATION_IONS = 480
CALIBRATION_WINDOW_S, CALIBRATION_PPM = 75.0, 65.0
"""How far around those ions peaks are kept, while their widths and the mass error are unknown."""
WINDOW_FWHMS = 4.0
"""An ion is sought within this many typical peak widths of its PSM, which allows for tails."""
MIN_ENVELOPE_WINDOW_S, MIN_PUBLISHED_WINDOW_S = 20.0, 60.0
MISSING_CHANNEL_SHARE, PRESENT_CHANNEL_SHARE = 0.15, 0.5
"""A channel is missing from a run if it shows in fewer than the first share of the ions. Another
label is suggested if each of its channels shows in more than the second."""
MIN_IONS_TO_JUDGE, IONS_TO_TRY_A_LABEL = 20, 100
MIN_FILTERED_F = 0.6
"""`--exchange filtered` keeps ions above this f (Ye et al. 2010)."""

_NO_KNOWN_F = pa.schema({"sequence": pa.string(), "f": pa.float64()}).empty_table()
_MISSING = pa.schema(
    {"run": pa.string(), "channel": pa.string(), "share": pa.float64(), "better": pa.string()}
)
_MS1_FITS = """
    run, sequence, peptidoform, charge, method, labelled_peptidoform, identified_rt_s, faims_cv,
    mobility,
    window_s, fit.rt_s, fit.fwhm_s, fit.n_scans, fit.goodness, fit.error_ppm, fit.f, fit.f_se"""


def measure_multiplets(
    job: Job[Any], sought: Relation, run_labels: pa.Table, ranges: pa.Table
) -> Measurements:
    """Fit the sought ions of every run by the job's method."""
    db, options = job.db, job.options
    labelled = [run for run in job.runs if run.label.kind != "none"]
    references = {run.name: job.reference_channel(run) for run in labelled}
    is_published = isinstance(options, LabelOptions) and job.method != "envelope"
    is_poisson = job.method == "poisson"

    def fit(runs: list[str], known_f: Rows, **settings: Any) -> tuple[Relation, ...]:
        settings |= options.fit_settings(job.method)
        inputs = {"ions": sought, "run_labels": run_labels, "known_f": known_f}
        return job.map_runs(fit_run, runs, method=job.method, settings=settings, **inputs)

    if is_poisson and (heavy_run := options.labelled_run):
        # The run of the 18O sample alone goes first, and gives the others each peptide's f.
        fits, calibrations, _ = fit([heavy_run], _NO_KNOWN_F, labelled_only=True)
        known_f = _known_f(db, fits, sought, heavy_run)
        if others := [run for run in job.run_names if run != heavy_run]:
            more_fits, more_calibrations, missing = fit(others, known_f)
            fits, calibrations = fits.union(more_fits), calibrations.union(more_calibrations)
            _warn_of_missing_channels(job, missing)
    else:
        fits, calibrations, missing = fit(job.run_names, _NO_KNOWN_F)
        _warn_of_missing_channels(job, missing)

    reference_of = pa.array([references.get(run) for run in job.run_names], pa.string())
    ions = db.model(
        "steps/ms1/measured_ions",
        sought_ions=sought,
        fits=fits,
        run_labels=run_labels.append_column("reference", reference_of),
        scan_ranges=ranges,
        min_ratio=options.min_ratio if is_published else None,
        min_f=MIN_FILTERED_F if is_poisson and options.exchange == "filtered" else None,
    )
    details = {
        "ms1_fits": fits.project(_MS1_FITS).order("run, peptidoform, charge"),
        "ms1_calibrations": calibrations.order("run"),
    }
    return Measurements(ions, references, details)


def fit_run(
    db: Session,
    ions: pa.Table,
    run_labels: pa.Table,
    known_f: pa.Table,
    method: str,
    settings: dict[str, Any],
) -> tuple[Rows, Rows, Rows]:
    """A run's fits, its row of `ms1_calibrations`, and the channels that it all but lacks."""
    (label,) = run_labels.to_pylist()
    multiplets = _Multiplets(db, ions, known_f, label["scheme"])
    given_ppm = settings["tolerance_ppm"] if method == "envelope" else None
    calibration = _calibrate(multiplets, given_ppm, label)
    estimates = calibration.to_pylist()[0]

    window_s = _window_s(db, method, settings, estimates["fwhm_s"])
    fits = multiplets.fit(method, estimates if method == "envelope" else settings, window_s)

    shares = multiplets.presence(fits) if len(fits) >= MIN_IONS_TO_JUDGE else {}
    rare = {channel: share for channel, share in shares.items() if share < MISSING_CHANNEL_SHARE}
    better = _better_label(multiplets, estimates, window_s) if rare else None
    missing = [
        {"run": label["run"], "channel": channel, "share": share, "better": better}
        for channel, share in rare.items()
    ]
    return fits, calibration, pa.Table.from_pylist(missing, _MISSING)


@dataclass(frozen=True)
class _Multiplets:
    """A run's sought ions, as the multiplets of a label."""

    db: Session
    ions: pa.Table
    known_f: pa.Table
    scheme: str

    def targets(self, window_s: float, most: int | None) -> Relation:
        return self.db.model(
            "steps/ms1/multiplets",
            sought_ions=self.ions,
            known_f=self.known_f,
            scheme=self.scheme,
            window_s=window_s,
            most=most,
        )

    def fit(
        self, method: str, settings: dict[str, Any], window_s: float, most: int | None = None
    ) -> pa.Table:
        return query_traces(
            self.db,
            self.targets(window_s, most),
            "steps/ms1/fits",
            Calibration.reach_ppm_of(settings),
            method=method,
            settings=json.dumps(settings),
            window_s=window_s,
        )

    def presence(self, fits: pa.Table) -> dict[str, float]:
        """The share of the ions that show each channel, the rarest channel first."""
        return dict(self.db.rows(read_query("steps/ms1/channel_presence"), fits=fits))


def _calibrate(multiplets: _Multiplets, given_ppm: float | None, label: dict[str, Any]) -> pa.Table:
    db, targets = multiplets.db, multiplets.targets(CALIBRATION_WINDOW_S, CALIBRATION_IONS)
    ppm = CALIBRATION_PPM + (given_ppm or 0)
    empty, *partitions = trace_partitions(db, targets, ppm)
    traces = pa.concat_tables(partitions or [empty]).sort_by("ion")
    ions = traces.select(["scans", "multiplet", "identified_rt_s"])
    sample = pa.table({"ions": as_one_list(ions.rename_columns(["scans", "multiplet", "rt_s"]))})
    return db.arrow(read_query("steps/ms1/calibration"), sample=sample, ppm=given_ppm, **label)


def _window_s(db: Session, method: str, settings: dict[str, Any], fwhm_s: float) -> float:
    """How far from its PSM an ion's scans may lie."""
    least_s = MIN_ENVELOPE_WINDOW_S if method == "envelope" else MIN_PUBLISHED_WINDOW_S
    if settings.get("elution") == "fixed":
        for times in scan_times(db).values():
            reach = min(settings["elution_scans"] + 1, len(times) - 1)
            least_s = max(least_s, np.max(times[reach:] - times[: len(times) - reach]))
    return float(max(least_s, WINDOW_FWHMS * fwhm_s))


def _known_f(db: Session, heavy_fits: Relation, sought: Relation, heavy_run: str) -> Relation:
    if not len(heavy_fits.filter("fit.f IS NOT NULL")):
        raise AnalysisError(
            f"--labelled-run {heavy_run} gives f for no peptide. Is it the right run?"
        )
    return db.model("steps/ms1/known_f", heavy_fits=heavy_fits, sought_ions=sought)


def _better_label(
    multiplets: _Multiplets, estimates: dict[str, Any], window_s: float
) -> str | None:
    """Of the built-in labels that the PSMs allow, the one whose channels the spectra show best."""
    texts = multiplets.db.column(
        "SELECT labelled_peptidoform FROM ions WHERE label_flag IS DISTINCT FROM 'unlabelled' "
        "ORDER BY md5(peptidoform), 1 LIMIT $most",
        ions=multiplets.ions,
        most=IONS_TO_TRY_A_LABEL,
    )
    sample = [parse(text) for text in texts]
    allowed = misfit(scheme(multiplets.scheme), sample)[0]
    found = []
    for candidate in built_in_schemes():
        if misfit(candidate, sample)[0] <= allowed:
            trial = replace(multiplets, scheme=candidate.name)
            fits = trial.fit(
                "envelope", estimates | {"purity": None}, window_s, IONS_TO_TRY_A_LABEL
            )
            shares = trial.presence(fits).values()
            if min(shares, default=0) > PRESENT_CHANNEL_SHARE:
                found.append((len(shares), min(shares), candidate.name))
    return max(found)[-1] if found else None


def _warn_of_missing_channels(job: Job[Any], missing: Relation) -> None:
    """Name the rarest channel of each run that lacks one which the design does not call `Empty`."""
    unwarned = {run.name: run for run in job.runs}
    for name, channel, share, better in missing.order("run, share, channel").fetchall():
        if name in unwarned and not unwarned[name].is_empty(channel):
            label = unwarned.pop(name).label.name
            advice = f"The spectra fit {better}: ingest the run again with --label {better}."
            if better in (None, label):
                advice = "If that is as it should be, give the channel the condition Empty."
            messages.warn(
                f"Run {name}: --label {label} may be wrong, as its {channel} channel shows in only "
                f"{share:.0%} of the ions. {advice}"
            )
