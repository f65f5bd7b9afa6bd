"""MRM: the area of each transition's chromatogram. A peptide's transitions share their bounds."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import pyarrow as pa

from isostore import messages
from isostore.chemistry import ms1_labels, proforma
from isostore.chemistry.labels import channel_name
from isostore.chemistry.ms1_labels import Scheme
from isostore.database import Relation, Rows
from isostore.errors import OptionError, listing
from isostore.options import option
from isostore.pipeline.quantifiers.contract import Job, Measurements, Quantifier, Run
from isostore.pipeline.steps import NothingToDo
from isostore.sql_text import read_query
from isostore.store.session import Session

STANDARD_CHANNELS = ("light", "heavy")
"""Heavy standards need no label scheme."""


@dataclass(frozen=True)
class Options:
    """How transitions find their chromatograms, and the unit of their areas."""

    transition_tolerance: float = option(
        0.2,
        "MRM: how far a chromatogram's precursor and product may lie from a transition's, in m/z.",
        low=0,
        high=2,
    )
    area_unit: str = option(
        "points",
        "MRM: areas are intensity times `seconds`, or times the peptide's usual interval between "
        "`points`. No ratio depends on it.",
        choices=("points", "seconds"),
    )


def measure(job: Job[Options]) -> Measurements:
    """Measure each transition in each run. A peptide's labelled forms are its channels."""
    db, tolerance = job.db, job.options.transition_tolerance
    assays = _run_assays(job)
    (candidates,) = job.map_runs(pick_transition_peaks, run_assays=assays, tolerance=tolerance)
    _report_unmatched(job, assays, candidates)
    ions = db.model(
        "steps/mrm/measured_ions",
        candidates=candidates,
        chosen_peaks=db.model("steps/mrm/chosen_peaks", candidates=candidates, run_assays=assays),
        run_assays=assays,
        in_points=job.options.area_unit == "points",
    )
    labelled = set(assays.filter(assays["is_labelled"])["run"].to_pylist())
    references = {run.name: _reference(job, run) for run in job.runs if run.name in labelled}
    return Measurements(ions, references)


def pick_transition_peaks(db: Session, run_assays: pa.Table, tolerance: float) -> tuple[Rows]:
    """The candidate peaks of the assays that a run has chromatograms for."""
    return (db.model("steps/mrm/candidates", run_assays=run_assays, tolerance=tolerance),)


def _run_assays(job: Job[Options]) -> pa.Table:
    """The transitions of each run, in the channels of that run's label."""
    peptidoforms = job.db.column("SELECT DISTINCT peptidoform FROM transitions")
    runs_by_scheme = defaultdict(list)
    for run in job.runs:
        definition = run.label.definition if run.label.kind == "ms1" else "none"
        runs_by_scheme[ms1_labels.scheme(definition)].append(run.name)
    return pa.concat_tables(
        job.db.arrow(
            read_query("steps/mrm/assays"),
            forms=_forms(peptidoforms, scheme),
            runs=runs,
            has_label=len(scheme.channels) > 1,
            light=_outer_channels(scheme)[0],
            heavy=_outer_channels(scheme)[1],
            tolerance=job.options.transition_tolerance,
        )
        for scheme, runs in runs_by_scheme.items()
    )


def _outer_channels(scheme: Scheme) -> tuple[str, str]:
    """The lightest and the heaviest channel."""
    channels = scheme.channels if len(scheme.channels) > 1 else STANDARD_CHANNELS
    return channels[0], channels[-1]


def _reference(job: Job[Options], run: Run) -> str:
    if run.label.kind == "ms1":
        return job.reference_channel(run)
    asked = channel_name(job.asked_reference or "light")
    if asked not in STANDARD_CHANNELS:
        raise OptionError(
            f"--reference-channel must be light or heavy in run {run.name}, not {asked}."
        )
    return asked


def _forms(peptidoforms: list[str], scheme: Scheme) -> pa.Table:
    """Each peptidoform without its label, its mass with it, and its channel."""
    light, heavy = _outer_channels(scheme)
    rows = []
    for text in peptidoforms:
        parsed = proforma.parse(text)
        labelling = scheme.read(parsed)
        peptide = labelling.peptide
        # A standard may carry its heavy atoms on any residue, whatever the scheme says.
        kept = [
            (position, tag)
            for position, tag in peptide.modifications
            if not (ms1_labels.is_heavy(tag) and tag.is_isotopic)
        ]
        if len(kept) < len(peptide.modifications) or labelling.flag == "mixed_labels":
            channel = heavy
        else:
            channel = scheme.channels[labelling.channel] if labelling.channel else light
        unlabelled = str(peptide.with_modifications(kept))
        rows.append(
            {"peptidoform": text, "unlabelled": unlabelled, "mass": parsed.mass, "channel": channel}
        )
    return pa.Table.from_pylist(rows)


def _report_unmatched(job: Job[Options], assays: pa.Table, candidates: Relation) -> None:
    tolerance = job.options.transition_tolerance
    advice = f"within {tolerance:g} m/z. Check the transition table, or --transition-tolerance."
    if not len(candidates):
        runs = listing(job.run_names, 3)
        raise NothingToDo(f"No transition has a chromatogram in run {runs} {advice}")
    query = read_query("steps/mrm/unmatched")
    unmatched = job.db.rows(query, run_assays=assays, candidates=candidates)
    if everywhere := [name for name, is_never_matched in unmatched if is_never_matched]:
        messages.warn(f"Transition {listing(everywhere, 5)} has no chromatogram {advice}")
    if somewhere := [name for name, is_never_matched in unmatched if not is_never_matched]:
        messages.warn(f"Transition {listing(somewhere, 5)} has a chromatogram in only some runs.")


QUANTIFIERS = [
    Quantifier(
        "MRM",
        lambda run: run.is_mrm and run.study_has_transitions,
        measure,
        methods=("mrm",),
        options=Options,
        reads=("transitions", "chromatograms"),
        precedence=2,
    )
]
