"""Match between runs: find the ions that a run has not identified, and other runs have.

1. Each identified ion's elution peak is found in its own run. These peaks are the donors.
2. The runs are aligned in time, and the donors make a library on the common time scale.
3. Each run is searched for the library's ions that it lacks, and in the same way for decoys, which
   give each match a q-value.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore import messages
from isostore.database import Relation, Rows
from isostore.errors import counted
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.quantifiers.ms1.alignment import align_runs
from isostore.pipeline.quantifiers.ms1.options import Ms1Options
from isostore.pipeline.quantifiers.ms1.traces import query_traces
from isostore.store.session import Session

FIRST_PPM, WIDEST_PPM = 20.0, 60.0
"""Tolerances while the mass error is unknown: the second if most errors exceed half the first."""
TOLERANCE_SDS, NARROWEST_PPM = 6, 6.0
"""The tolerance after that, in standard deviations of an ion's mass error, and its least value."""


def match_between_runs(
    job: Job[Ms1Options], identified: Relation, run_labels: pa.Table, ranges: pa.Table
) -> Relation:
    """The identified ions and the matched ones, which have a `transfer_q_value`.

    Runs of unit resolution take no part. There, little but the time would decide.
    """
    resolved = run_labels.filter(pc.invert(run_labels["is_unit_resolution"]))["run"].to_pylist()
    job = replace(job, runs=[run for run in job.runs if run.name in resolved])
    db, limit = job.db, job.options.transfer_fdr
    well_labelled = identified.filter("label_flag IS NULL")
    if len(resolved) < len(run_labels):
        query = "FROM ions WHERE run IN $runs::VARCHAR[]"
        well_labelled = db.connection.from_arrow(db.arrow(query, ions=well_labelled, runs=resolved))
    if not job.options.transfer or len(job.runs) < 2 or not len(well_labelled):
        return identified
    targets = db.model("steps/mbr/donor_targets", identified_ions=well_labelled)
    (donors,) = job.map_runs(find_donor_peaks, targets=targets)
    aligned_runs, knots = align_runs(job, donors, ranges)
    library = db.model(
        "steps/mbr/library",
        donors=donors,
        donor_targets=targets,
        aligned_runs=aligned_runs,
        knots=knots,
    )
    sought, matches = job.map_runs(
        search_library,
        library=library,
        aligned_runs=aligned_runs,
        knots=knots,
        donors=donors,
        ranges=ranges,
    )
    accepted = matches.filter(f"transfer_q_value <= {limit!r}::DOUBLE")
    if n_sought := len(sought):
        messages.note(
            f"Match between runs found {len(accepted):,} of {counted(n_sought, 'ion')} that a run "
            f"lacked and another had identified, at q <= {limit:g}."
        )
    return db.model("steps/mbr/sought_ions", identified_ions=identified, accepted_matches=accepted)


def find_donor_peaks(db: Session, targets: pa.Table) -> tuple[Rows]:
    """The apex, width and mass error of each ion that a run has identified."""
    donors = query_traces(db, targets, "steps/mbr/donors", FIRST_PPM)
    errors = donors["error_ppm"].drop_null().to_numpy()
    if np.count_nonzero(abs(errors) < FIRST_PPM / 2) < len(donors) / 2:
        donors = query_traces(db, targets, "steps/mbr/donors", WIDEST_PPM)
    return (donors,)


def search_library(
    db: Session,
    library: pa.Table,
    aligned_runs: pa.Table,
    knots: pa.Table,
    donors: pa.Table,
    ranges: pa.Table,
) -> tuple[Rows, Rows]:
    """The library's ions that a run lacks, and the best peak and q-value of those that have one."""
    ppm = float(
        np.clip(TOLERANCE_SDS * aligned_runs["sd_ppm"][0].as_py(), NARROWEST_PPM, WIDEST_PPM)
    )
    searches = db.model(
        "steps/mbr/searches",
        library=library,
        aligned_runs=aligned_runs,
        knots=knots,
        donors=donors,
        scan_ranges=ranges,
    )
    candidates = query_traces(db, searches, "steps/mbr/candidates", ppm)
    matches = db.model(
        "steps/mbr/q_values", candidates=candidates, searches=searches, donors=donors, ppm=ppm
    )
    return searches.select("run", "peptidoform", "charge").distinct(), matches
