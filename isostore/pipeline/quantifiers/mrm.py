"""MRM: each transition's area in its chromatogram, within bounds that its peptide's share."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from isostore import messages
from isostore.chemistry import ms1_labels, proforma
from isostore.chemistry.labels import channel_name
from isostore.chemistry.ms1_labels import Scheme
from isostore.database import Rows
from isostore.errors import OptionError, listing
from isostore.options import option
from isostore.pipeline.quantifiers.ions import reference_channel, write_ions
from isostore.pipeline.steps import NothingToDo, Step
from isostore.sql_text import read_query
from isostore.store.session import Session

METHODS = ("mrm",)
INPUTS = ("transitions", "chromatograms")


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


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write one row a transition and run, and the ratios between a peptide's labelled forms."""
    db, tolerance = step.db, options.transition_tolerance
    scheme = ms1_labels.scheme(db.value(read_query("steps/mrm/label"), runs=runs) or "none")
    light, heavy = _outer_channels(scheme)
    db.register("forms", _forms(db.column("SELECT DISTINCT peptidoform FROM transitions"), scheme))
    db.create("assays", "steps/mrm/assays", light=light, heavy=heavy, tolerance=tolerance)
    step.map_runs(
        pick_transition_peaks, runs, given={"assays": "assays"}, arguments={"tolerance": tolerance}
    )
    _report_unmatched(db, runs, tolerance)
    db.create("chosen_peaks", "steps/mrm/chosen_peaks")
    is_labelled = len(scheme.channels) > 1 or db.value(
        "SELECT bool_or(channel <> $light) FROM assays", light=light
    )
    db.create(
        "mrm_ions",
        "steps/mrm/ions",
        in_points=options.area_unit == "points",
        is_labelled=is_labelled,
    )
    write_ions(step, db.sql("FROM mrm_ions"))
    if is_labelled:
        references = [_reference(step, run, scheme) for run in runs]
        db.register("reference_channels", pa.table({"run": runs, "reference": references}))
        step.write("ion_ratios", db.query("steps/mrm/ratios"))


def pick_transition_peaks(db: Session, tolerance: float) -> dict[str, Rows]:
    """The assays that a run has chromatograms for, and their candidate peaks."""
    db.create("matched_traces", "steps/mrm/traces", tolerance=tolerance)
    return {
        "matched": db.sql("SELECT run, assay, first_s, last_s, interval_s FROM matched_traces"),
        "candidates": db.query("steps/mrm/candidates"),
    }


def _outer_channels(scheme: Scheme) -> tuple[str, str]:
    """The lightest and the heaviest channel. Heavy standards need no label scheme."""
    channels = scheme.channels if len(scheme.channels) > 1 else ("light", "heavy")
    return channels[0], channels[-1]


def _reference(step: Step, run: str, scheme: Scheme) -> str:
    """The channel that a run's ratios are over."""
    if len(scheme.channels) > 1:
        return reference_channel(step, run)
    asked = channel_name(step.parameters.get("reference_channel") or "light")
    if asked not in _outer_channels(scheme):
        raise OptionError(f"--reference-channel must be light or heavy in run {run}, not {asked}.")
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


def _report_unmatched(db: Session, runs: list[str], tolerance: float) -> None:
    advice = f"within {tolerance:g} m/z. Check the transition table, or --transition-tolerance."
    if not db.value("SELECT count(*) FROM matched"):
        raise NothingToDo(f"No transition has a chromatogram in run {listing(runs, 3)} {advice}")
    unmatched = db.rows(read_query("steps/mrm/unmatched"), n_runs=len(runs))
    if everywhere := [name for name, n_missing in unmatched if n_missing == len(runs)]:
        messages.warn(f"Transition {listing(everywhere, 5)} has no chromatogram {advice}")
    if somewhere := [name for name, n_missing in unmatched if n_missing < len(runs)]:
        messages.warn(f"Transition {listing(somewhere, 5)} has a chromatogram in only some runs.")
