"""Calibrate each run on a sample of its ions, and let those with few borrow from the others."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore import messages
from isostore.database import Relation, Rows
from isostore.errors import listing
from isostore.kernels.multiplets.borrowing import borrow
from isostore.kernels.multiplets.settings import Calibration
from isostore.pipeline.frames import as_one_list
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.quantifiers.ms1.multiplets import Multiplets
from isostore.pipeline.quantifiers.ms1.traces import trace_partitions
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.envelopes import CALIBRATION_FIELDS, calibration_columns

SAMPLED_IONS = 480
WINDOW_S, REACH_PPM, UNIT_REACH_PPM = 75.0, 65.0, 1400.0
"""How far around those ions peaks are kept, while their widths and the mass error are unknown."""
NOTED_CONVERSION = 0.01


def calibrate_runs(job: Job[Any], sought: Relation, run_labels: pa.Table) -> pa.Table:
    """The rows of `ms1_calibrations`, in the order of the runs' names."""
    given_ppm = job.options.ppm if job.method == "envelope" else None
    (found,) = job.map_runs(calibrate_run, ions=sought, run_labels=run_labels, ppm=given_ppm)
    table = found.order("run").to_arrow_table()
    rows = table.to_pylist()
    own = [Calibration(**Calibration.given(row)) for row in rows]
    by_label = defaultdict(list)
    for row, calibration in zip(rows, own, strict=True):
        by_label[row["label"]].append(calibration)
    final = [borrow(c, by_label[row["label"]]) for row, c in zip(rows, own, strict=True)]
    _note_conversion(job.method, {row["run"]: c for row, c in zip(rows, final, strict=True)})

    columns = calibration_columns(final)
    for name in ("f_mean", "f_sd"):  # they mean nothing without 18O
        columns[name] = pc.if_else(table[name].is_valid(), columns[name], None)
    return pa.table(
        {name: table[name] for name in table.drop(list(CALIBRATION_FIELDS)).column_names} | columns
    )


def calibrate_run(
    db: Session, ions: pa.Table, run_labels: pa.Table, ppm: float | None
) -> tuple[Rows]:
    """What one run's own ions tell of it. `ppm` is a tolerance that the user has fixed."""
    (label,) = run_labels.to_pylist()
    targets = Multiplets(db, ions, label["scheme"]).targets(WINDOW_S, SAMPLED_IONS)
    reach_ppm = (UNIT_REACH_PPM if label["is_unit_resolution"] else REACH_PPM) + (ppm or 0)
    empty, *partitions = trace_partitions(db, targets, reach_ppm)
    traces = pa.concat_tables(partitions or [empty]).sort_by("ion")
    traces = traces.select(["scans", "multiplet", "identified_rt_s"])
    sample = pa.table({"ions": as_one_list(traces.rename_columns(["scans", "multiplet", "rt_s"]))})
    return (db.arrow(read_query("steps/ms1/calibration"), sample=sample, ppm=ppm, **label),)


def _note_conversion(method: str, calibrations: dict[str, Calibration]) -> None:
    shares = {run: max(np.nan_to_num([0, *c.conversion])) for run, c in calibrations.items()}
    if shown := [
        f"{share:.0%} in {run}" for run, share in shares.items() if share >= NOTED_CONVERSION
    ]:
        found = f"Prolines were made from labelled arginine: {listing(shown)}."
        if method == "envelope":
            messages.note(f"{found} The ratios are corrected for it.")
        else:
            messages.warn(f"{found} --method {method} does not correct for it; envelope does.")
