"""The tasks that search one run's scans: for the ions that it has identified, and for the rest."""

from __future__ import annotations

import math

import numpy as np

from isostore.database import Rows
from isostore.pipeline.quantifiers.trace_queries import query_traces
from isostore.store.session import Session

FIRST_PPM, WIDEST_PPM = 20.0, 60.0
"""Tolerances while the mass error is unknown: the second if most errors exceed half the first."""
NARROWEST_PPM = 6.0
PPM_SPREADS = 6
"""The tolerance after that, in standard deviations of the error of an ion's mean m/z."""
DECOYS_A_RUN = 2000
MOST_DECOYS_AN_ION = 40
"""Where few ions are wanted, each gets several decoys, so that small q-values can be told apart."""


def find_own_peaks(db: Session) -> dict[str, Rows]:
    """The apex, width and mass error of each of `own_targets`."""
    found = query_traces(db, "own_targets", "steps/transfers/own_peaks", FIRST_PPM)
    errors = found["error_ppm"].drop_null().to_numpy()
    if np.count_nonzero(abs(errors) < FIRST_PPM / 2) < len(found) / 2:
        found = query_traces(db, "own_targets", "steps/transfers/own_peaks", WIDEST_PPM)
    return {"donors": found}


def find_transfers(db: Session) -> dict[str, Rows]:
    """The ions of the library that a run lacks, and the best peak and q-value of those with one."""
    db.create("run_voltages", "steps/transfers/run_voltages")
    db.create("wanted", "steps/transfers/wanted")
    n_wanted = db.value("SELECT count(*) FROM wanted")
    n_decoys = min(math.ceil(DECOYS_A_RUN / max(n_wanted, 1)), MOST_DECOYS_AN_ION)
    spread_ppm = db.value("SELECT spread_ppm FROM run_settings")
    ppm = min(max(PPM_SPREADS * spread_ppm, NARROWEST_PPM), WIDEST_PPM)
    db.create("searches", "steps/transfers/searches", n_decoys=n_decoys)
    db.register("scored", query_traces(db, "searches", "steps/transfers/scored", ppm))
    return {
        "sought": db.sql("SELECT DISTINCT run, peptidoform, charge FROM wanted"),
        "transfer_candidates": db.query("steps/transfers/q_values", ppm=ppm),
    }
