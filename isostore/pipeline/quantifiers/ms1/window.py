"""The method of Higgs et al. (2013, section 3.1): one window of time an ion, in every run."""

from __future__ import annotations

import pyarrow as pa

from isostore import messages
from isostore.database import Relation, Rows
from isostore.errors import listing
from isostore.pipeline.quantifiers.contract import Job, Measurements
from isostore.pipeline.quantifiers.ms1.options import LabelFreeOptions
from isostore.pipeline.quantifiers.ms1.scan_check import sample_scans
from isostore.pipeline.quantifiers.ms1.traces import query_traces
from isostore.store.session import Session
from isostore.udfs.scans import to_frames

PAPER_PPM = 4.0
FRAME_PPM = 15.0
"""The default for ion mobility frames, which come from a TOF and not the paper's FT analyser."""
CENTROID_BEFORE_S, CENTROID_AFTER_S = 15, 30
"""An ion's time in a run is the centroid of its chromatogram so far around its PSM."""
PATTERN_SHARE = 0.75
"""The chromatogram sums the fewest consecutive isotopes that hold this share of the pattern."""

_MEASURED_IONS = """
    run, sequence, peptidoform, charge, rt_s, rt_start_s, rt_end_s, is_transferred,
    area AS intensity, if(area > 0, NULL, ['not_found']) AS ion_flags"""


def measure_windows(
    job: Job[LabelFreeOptions], identified: Relation, ranges: pa.Table
) -> Measurements:
    """Find each ion's time where it was identified, and integrate around that time everywhere."""
    db, options = job.db, job.options
    ppm = job.parameters["ppm"] = options.ppm or _default_ppm(job)
    around_psms = identified.project(
        f"*, rt_s - {CENTROID_BEFORE_S} AS rt_start_s, rt_s + {CENTROID_AFTER_S} AS rt_end_s"
    )
    (centroids,) = job.map_runs(integrate_windows, windows=around_psms, ppm=ppm, baseline=False)
    _warn_of_empty_windows(db, centroids, ppm)
    windows = db.model(
        "steps/ms1/windows",
        centroids=centroids,
        fractions=db.model("steps/mbr/fractions", runs=job.run_names),
        scan_ranges=ranges,
        window_s=options.window_s,
        transfer=options.transfer,
    )
    (areas,) = job.map_runs(
        integrate_windows, windows=windows, ppm=ppm, baseline=options.window_baseline
    )
    return Measurements(areas.project(_MEASURED_IONS))


def integrate_windows(db: Session, windows: pa.Table, ppm: float, baseline: bool) -> tuple[Rows]:
    """A run's windows with the area and the centroid time of each."""
    query = "SELECT *, main_isotopes(peptidoform, charge, $share).mz AS mz FROM windows"
    targets = db.arrow(query, windows=windows, share=PATTERN_SHARE)
    return (query_traces(db, targets, "steps/ms1/window_areas", ppm, baseline=baseline),)


def _default_ppm(job: Job[LabelFreeOptions]) -> float:
    """One tolerance for all runs, so that their areas can be compared."""
    (kinds,) = job.map_runs(look_for_frames)
    return FRAME_PPM if len(kinds.filter("has_frames")) else PAPER_PPM


def look_for_frames(db: Session) -> tuple[Rows]:
    """Whether a run's scans are ion mobility frames, be it stated or not."""
    scans = sample_scans(db)
    return (pa.table({"has_frames": [scans is not None and to_frames(scans).is_summed]}),)


def _warn_of_empty_windows(db: Session, centroids: Relation, ppm: float) -> None:
    query = "SELECT run FROM centroids GROUP BY run HAVING count(area) < count(*) / 2 ORDER BY run"
    if runs := db.column(query, centroids=centroids):
        messages.warn(
            f"Most ions identified in run {listing(runs)} show no signal within {ppm:g} ppm. "
            "Widen --ppm, or use the default method, which recalibrates each run."
        )
