"""`deisotope`: from a study's scans to `isotope_clusters`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.chemistry.masses import PROTON
from isostore.database import Rows
from isostore.errors import counted, listing
from isostore.options import option
from isostore.pipeline.frames import has_frames, whole_scans
from isostore.pipeline.steps import NothingToDo, Step, run_step
from isostore.pipeline.tasks import map_runs
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.store.session import Session
from isostore.udfs.clusters import HIGHEST_CHARGE, HIGHEST_PPM, METHODS


@dataclass(frozen=True)
class DeisotopeOptions:
    """How isotope clusters are found."""

    method: str = option(
        "refined",
        "`rapid` is RAPID as published. `refined` also allows for noise in the peaks.",
        choices=METHODS,
    )
    ppm: float = option(
        10.0, "Tolerance of the spacing of adjacent peaks.", low=0.1, high=HIGHEST_PPM
    )
    max_charge: int = option(8, "The highest charge to try.", low=1, high=HIGHEST_CHARGE)
    min_score: float = option(
        0.0, "The lowest score to keep. Above 1, a cluster needs three peaks.", low=0
    )
    ms_level: int = option(1, "The MS level of the scans to search.", low=1)


def deisotope(work: Work, study: str, options: DeisotopeOptions) -> None:
    """Stage a study's `isotope_clusters`."""
    run_step(
        work,
        study,
        "deisotope",
        method=options.method,
        parameters=asdict(options),
        inputs=("spectra",),
        compute=partial(_compute, options=options),
    )


def _compute(step: Step, options: DeisotopeOptions) -> None:
    level = options.ms_level
    counting = "SELECT run, count(*) FILTER (ms_level = $level) FROM spectra GROUP BY 1 ORDER BY 1"
    scans = dict(step.db.rows(counting, level=level))
    if not any(scans.values()):
        raise NothingToDo(
            f"Nothing to deisotope: there are no MS{level} scans. "
            "Ingest spectra that have them, or choose other scans with --ms-level."
        )
    runs = [run for run, count in scans.items() if count]
    if lacking := [run for run in scans if run not in runs]:
        messages.warn(f"Runs without MS{level} scans have no clusters: {listing(lacking)}.")
    (clusters,) = map_runs(step.work, step.db, find_clusters, runs, **asdict(options))
    step.write("isotope_clusters", clusters)
    if found := len(clusters):
        messages.note(
            f"Found {counted(found, 'isotope cluster')} in {counted(sum(scans.values()), 'scan')}."
        )
    else:
        messages.warn("Found no isotope clusters. Scans of low accuracy need a wider --ppm.")


def find_clusters(db: Session, ms_level: int, **options: Any) -> tuple[Rows]:
    """Find the isotope clusters of one run. An ion mobility frame is searched as one scan."""
    model, parts = "steps/isotope_clusters", whole_scans(db, ms_level)
    if not has_frames(db):
        return (db.query(model, scans=next(parts), proton=PROTON, **options),)
    found = (db.arrow(read_query(model), scans=part, proton=PROTON, **options) for part in parts)
    return (pa.concat_tables(found),)
