"""Put all runs on one time scale, aligning each to just one other."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.database import Relation, Rows
from isostore.errors import listing
from isostore.pipeline.frames import whole_scans
from isostore.pipeline.quantifiers.contract import Job
from isostore.sql_text import read_query
from isostore.stats.alignment import Alignment, align
from isostore.store.session import Session

PEAKS_PER_RUN = 400_000
"""Landmarks are found among this many of a run's peaks, however long the run."""
MIN_PEAKS_PER_SCAN, MAX_PEAKS_PER_SCAN = 3, 100
UNALIGNED_SD_S = 30.0
"""How far times are taken to differ between runs that cannot be aligned."""


def align_runs(job: Job[Any], donors: Relation, ranges: pa.Table) -> tuple[pa.Table, pa.Table]:
    """The tables `aligned_runs` and `knots`.

    The first is `run_tree` with the error of each run's times: against the leader of its fraction
    (`sd_s`), and of that leader against the fraction before (`fraction_sd_s`). The second has each
    run's map to the common time scale.
    """
    db = job.db
    (landmarks,) = job.map_runs(find_landmarks)
    fractions = db.model("steps/mbr/fractions", runs=job.run_names)
    tree = db.arrow(
        read_query("steps/mbr/run_tree"), fractions=fractions, donors=donors, scan_ranges=ranges
    )
    pairs = db.rows(
        read_query("steps/mbr/time_pairs"), run_tree=tree, landmarks=landmarks, donors=donors
    )
    fits = {run: align(np.array(own_s), np.array(parent_s)) for run, own_s, parent_s in pairs}

    runs = {row["run"]: row for row in tree.to_pylist()}
    maps: dict[str, Alignment] = {}
    fraction_sd_s: dict[int, float] = defaultdict(float)
    for run, row in runs.items():
        parent = row["parent"]
        to_parent = fits.get(run) or Alignment.identity(UNALIGNED_SD_S)
        maps[run] = Alignment.identity() if parent is None else to_parent.then(maps[parent])
        if parent is None or runs[parent]["fraction"] != row["fraction"]:
            row["sd_s"], fraction_sd_s[row["fraction"]] = 0.0, maps[run].spread_s
        else:
            row["sd_s"] = maps[run].spread_s
    _report(job, {run: row["parent"] for run, row in runs.items() if row["parent"]}, maps)
    errors = {
        "sd_s": [row["sd_s"] for row in runs.values()],
        "fraction_sd_s": [fraction_sd_s[row["fraction"]] for row in runs.values()],
    }
    for name, values in errors.items():
        tree = tree.append_column(name, pa.array(values, pa.float64()))
    return tree, pa.concat_tables(_knots(run, fit) for run, fit in maps.items())


def find_landmarks(db: Session) -> tuple[Rows]:
    """A run's strongest elution peaks."""
    n_scans = db.value(
        "SELECT count(DISTINCT coalesce(frame, spectrum_index)) FROM spectra WHERE ms_level = 1"
    )
    n_peaks = np.clip(PEAKS_PER_RUN // max(n_scans, 1), MIN_PEAKS_PER_SCAN, MAX_PEAKS_PER_SCAN)
    query = read_query("steps/mbr/strong_peaks")
    parts = (db.arrow(query, scans=part, peaks_per_scan=int(n_peaks)) for part in whole_scans(db))
    return (db.query("steps/mbr/landmarks", strong_peaks=pa.concat_tables(parts)),)


def _report(job: Job[Any], parents: dict[str, str], maps: dict[str, Alignment]) -> None:
    job.parameters.setdefault("alignments", {}).update(
        (run, {"to": parent, "pairs": maps[run].n_pairs, "spread_s": round(maps[run].spread_s, 2)})
        for run, parent in parents.items()
    )
    if unaligned := [run for run in parents if not maps[run].n_pairs]:
        messages.warn(
            f"Run {listing(unaligned)} has too few peaks in common with the others to be aligned, "
            "so match between runs takes its times as they are. If it is another fraction, give "
            "`fraction` in the design."
        )


def _knots(run: str, fit: Alignment) -> pa.Table:
    """The straight pieces of a map, each by where it starts."""
    return pa.table(
        {
            "run": [run] * (len(fit.own_s) - 1),
            "own_s": fit.own_s[:-1],
            "common_s": fit.other_s[:-1],
            "slope": np.diff(fit.other_s) / np.diff(fit.own_s),
        }
    )
