"""Put all runs on one time scale, aligning each to just one other."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.database import Rows
from isostore.errors import listing
from isostore.pipeline.steps import Step
from isostore.sql_text import read_query
from isostore.stats.alignment import Alignment, align
from isostore.store.session import Session

PEAKS_A_RUN = 400_000
"""Landmarks are found among this many of a run's peaks, however long the run."""
PEAKS_A_SCAN = (3, 100)
UNALIGNED_SPREAD_S = 30.0
"""How far times are taken to differ between runs that cannot be aligned."""


def find_landmarks(db: Session) -> dict[str, Rows]:
    """A run's strongest elution peaks, and its FAIMS voltages."""
    n_scans = db.value("SELECT count(*) FROM spectra WHERE ms_level = 1")
    n = int(np.clip(PEAKS_A_RUN // max(n_scans, 1), *PEAKS_A_SCAN))
    db.create("strong_peaks", "steps/transfers/strongest_peaks", n=n)
    return {
        "run_landmarks": db.query("steps/transfers/landmarks"),
        "landmark_voltages": db.query("steps/transfers/run_voltages"),
    }


def align_runs(step: Step, runs: list[str]) -> None:
    """Make the tables `knots`, each run's map to the common scale, and `alignments`, its error."""
    db = step.db
    step.map_runs(find_landmarks, runs)
    db.create("alignment_tree", "steps/transfers/alignment_tree")
    fits = {
        run: align(np.array(own_s), np.array(other_s))
        for run, own_s, other_s in db.rows(read_query("steps/transfers/time_pairs"))
    }
    parents = dict(db.rows("SELECT run, parent FROM alignment_tree"))
    maps: dict[str, Alignment] = {}
    for run, parent in parents.items():
        to_parent = fits.get(run) or Alignment.identity(UNALIGNED_SPREAD_S)
        maps[run] = Alignment.identity() if parent is None else to_parent.then(maps[parent])

    db.register("knots", pa.concat_tables(_knots(run, fit) for run, fit in maps.items()))
    spreads = {"run": list(maps), "spread_s": [fit.spread_s for fit in maps.values()]}
    db.register("spreads", pa.table(spreads))
    db.create("alignments", "steps/transfers/alignments")
    step.parameters.setdefault("alignments", {}).update(
        (run, {"to": parent, "pairs": maps[run].n_pairs, "spread_s": round(maps[run].spread_s, 2)})
        for run, parent in parents.items()
        if parent is not None
    )
    if unaligned := [run for run, parent in parents.items() if parent and not maps[run].n_pairs]:
        messages.warn(
            f"Run {listing(unaligned)} has too few peaks in common with the others to be aligned, "
            "so transfers take its times as they are. If it is another fraction, give `fraction` "
            "in the design."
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
