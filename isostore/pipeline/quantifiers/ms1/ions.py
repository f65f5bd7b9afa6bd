"""From accepted PSMs to the ions that each run has identified, with one time and voltage each."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.database import Relation, Rows
from isostore.errors import AnalysisError, counted, listing
from isostore.kernels.resolution import is_unit_resolution
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.quantifiers.ms1.scan_check import checked_sample
from isostore.pipeline.quantifiers.ms1.traces import query_traces
from isostore.pipeline.steps import NothingToDo
from isostore.store.session import Session

TRIAL_PPM = 10.0
"""The tolerance with which an ion is sought at each FAIMS voltage, if its PSM names none."""


def scan_ranges(job: Job[Any]) -> pa.Table:
    """The times of the first and the last MS1 scan, for each run and FAIMS voltage."""
    ranges = job.db.arrow(
        "SELECT run, faims_cv, min(rt_s) AS first_s, max(rt_s) AS last_s FROM spectra "
        "WHERE ms_level = 1 AND rt_s IS NOT NULL AND run IN $runs GROUP BY ALL",
        runs=job.run_names,
    )
    if lacking := sorted(set(job.run_names) - set(ranges["run"].to_pylist())):
        raise AnalysisError(
            f"Run {listing(lacking)} has no MS1 scans with times, which are needed without a label "
            "and for MS1 labels. Convert the raw file to mzML with its MS1 scans, and ingest it "
            "with --replace. For iTRAQ or TMT, ingest with that --label."
        )
    return ranges


def accepted_psms(job: Job[Any]) -> Relation:
    """The accepted PSMs that can be traced in MS1 scans."""
    psms = job.db.model("steps/ms1/psms", runs=job.run_names)
    traceable = psms.filter("is_traceable")
    if n_untraceable := len(psms) - len(traceable):
        messages.warn(
            f"Left out {counted(n_untraceable, 'accepted PSM')} for lack of a time, a charge or a "
            "mass."
        )
    if not len(traceable):
        raise NothingToDo(
            f"Run {listing(job.run_names)} has no accepted PSM to quantify. See `is_accepted` and "
            "`q_value` in the table `psms`, and --fdr of `isostore ingest`."
        )
    return traceable


def identified_ions(
    job: Job[Any], psms: Relation, run_labels: pa.Table, ranges: pa.Table
) -> tuple[Relation, pa.Table]:
    """One row a run and ion that it has identified, and `run_labels` with `is_unit_resolution`."""
    chosen, trials, described = job.map_runs(
        choose_psms, run_psms=psms, run_labels=run_labels, ranges=ranges
    )
    identified = job.db.model(
        "steps/ms1/identified_ions", chosen_psms=chosen, tried_voltages=trials, scan_ranges=ranges
    )
    if runs := [run for (run,) in described.filter("is_unit_resolution").select("run").fetchall()]:
        found = f"The MS1 scans of run {listing(sorted(runs))} have unit resolution"
        if job.method == "envelope":
            messages.note(f"{found}. Isotopes are summed, and no ions are matched between runs.")
        else:
            messages.warn(
                f"{found}, but --method {job.method} needs resolved isotopes. Use envelope."
            )
    return identified, described.order("run").to_arrow_table()


def choose_psms(
    db: Session, run_psms: pa.Table, run_labels: pa.Table, ranges: pa.Table
) -> tuple[Rows, Rows, Rows]:
    """The PSM that stands for each of a run's ions, the trials that settle open voltages, and the
    run's label with its resolution."""
    (label,) = run_labels.to_pylist()
    frames = checked_sample(db, label["run"])
    is_unit = frames is not None and is_unit_resolution(frames.offsets, frames.mz, frames.intensity)
    chosen = db.model("steps/ms1/chosen_psms", run_psms=run_psms, **label)
    trials = db.model("steps/ms1/voltage_trials", chosen_psms=chosen, scan_ranges=ranges, **label)
    areas = query_traces(db, trials, "steps/ms1/window_areas", TRIAL_PPM, baseline=False)
    return chosen, areas, run_labels.append_column("is_unit_resolution", [[is_unit]])
