"""Quantification of MS1 labels. A match in any one channel quantifies all of them."""

from __future__ import annotations

import pyarrow as pa

from isostore import messages
from isostore.errors import AnalysisError, counted, listing
from isostore.pipeline.quantifiers.ions import reference_channel, write_ions
from isostore.pipeline.quantifiers.ms1_labels.checks import check_method, settle_labels
from isostore.pipeline.quantifiers.ms1_labels.fitting import fit_run
from isostore.pipeline.quantifiers.ms1_labels.options import EnvelopeOptions, Options
from isostore.pipeline.quantifiers.transfers import transfer_matches
from isostore.pipeline.steps import NothingToDo, Step
from isostore.sql_text import read_query

__all__ = ["INPUTS", "METHODS", "EnvelopeOptions", "Options", "quantify", "quantify_unlabelled"]

METHODS = ("envelope", "quadratic", "cubic", "poisson", "monoisotopic")
INPUTS = ("psms", "spectra")

LEAST_F = 0.6
"""`--exchange filtered` keeps ions above this f (Ye et al., 2010)."""


def quantify(step: Step, runs: list[str], method: str, options: Options) -> None:
    """Write each accepted ion's intensity in every channel, and its ratios."""
    db = step.db
    _require_ms1(step, runs)
    db.create("accepted_matches", "steps/ms1_labels/matches", runs=runs)
    _require_matches(step, runs)
    settle_labels(step, runs)
    check_method(step, method, options, runs)
    references = {"run": runs, "channel": [reference_channel(step, run) for run in runs]}
    db.register("run_references", pa.table(references))
    db.create("identified", "steps/ms1_labels/identified")

    _quantify_identified(step, runs, method, options)
    min_ratio = None if method == "envelope" else options.min_ratio
    step.write("ion_ratios", db.query("steps/ms1_labels/ratios", min_ratio=min_ratio))
    _warn_of_missing_channels(step, options.labelled_run)


def quantify_unlabelled(step: Step, runs: list[str], options: EnvelopeOptions) -> None:
    """Fit envelopes of one channel to the table `identified` (see `transfer_matches`)."""
    row = {"label": "none", "scheme": "none", "channels": ["none"], "is_exchanged": False}
    step.db.register("run_labels", pa.Table.from_pylist([{"run": run, **row} for run in runs]))
    shared = {name: getattr(options, name) for name in EnvelopeOptions.__dataclass_fields__}
    _quantify_identified(step, runs, "envelope", Options(**shared))


def _quantify_identified(step: Step, runs: list[str], method: str, options: Options) -> None:
    db = step.db
    db.create("transferable", "steps/ms1_labels/transferable")
    transfer_matches(step, "transferable", runs, options)
    db.create("sought_ions", "steps/ms1_labels/sought")
    if method == "poisson" and options.labelled_run is not None:
        _fit_with_known_f(step, runs, options)
    else:
        _fit(step, runs, method, options)

    least_f = LEAST_F if method == "poisson" and options.exchange == "filtered" else None
    db.create("ion_channels", "steps/ms1_labels/channels", least_f=least_f)
    write_ions(step, db.query("steps/ms1_labels/quantities"))
    step.write("ms1_fits", db.query("steps/ms1_labels/fits", method=method))
    step.write("ms1_calibrations", db.query("steps/ms1_labels/calibrations"))


def _fit(step: Step, runs: list[str], method: str, options: Options, **more: bool) -> None:
    """Make the views `fitted` and `calibrated`."""
    settings: dict[str, object] = {"tolerance_ppm": options.ppm}
    if method != "envelope":
        names = ("elution", "elution_scans", "integration")
        settings |= {name: getattr(options, name) for name in names} | more
    given = {key: value for key, value in settings.items() if value is not None}
    step.map_runs(
        fit_run,
        runs,
        given={"sought_ions": "sought_ions", "run_labels": "run_labels"},
        arguments={"method": method, "settings": given},
    )


def _fit_with_known_f(step: Step, runs: list[str], options: Options) -> None:
    """Fit the labelled-only run first, and the others with the f that it gives each peptide."""
    db, labelled = step.db, str(options.labelled_run)
    _fit(step, [labelled], "poisson", options, labelled_only=True)
    if not db.value("SELECT count(fit.f) FROM fitted"):
        raise AnalysisError(
            f"--labelled-run {labelled} gives f for no peptide. Is it the right run?"
        )
    db.create("sought_ions", "steps/ms1_labels/known_f", run=labelled)
    if others := [run for run in runs if run != labelled]:
        first = {name: db.sql(f"FROM {name}").to_arrow_table() for name in ("fitted", "calibrated")}
        _fit(step, others, "poisson", options)
        for name, table in first.items():
            rest = db.sql(f"FROM {name}").to_arrow_table()
            db.sql(f"DROP VIEW {name}")
            db.register(name, pa.concat_tables([table, rest]))


def _require_ms1(step: Step, runs: list[str]) -> None:
    have = step.db.column("SELECT DISTINCT run FROM spectra WHERE ms_level = 1 AND rt_s NOT NULL")
    if lacking := sorted(set(runs) - set(have)):
        raise AnalysisError(
            f"Run {listing(lacking)} has no MS1 scans with times, and MS1 labels are quantified "
            "from those. Convert the raw file to mzML with its MS1 scans, and ingest it with "
            "--replace."
        )


def _require_matches(step: Step, runs: list[str]) -> None:
    counts = dict(step.db.rows("SELECT is_traceable, count(*) FROM accepted_matches GROUP BY ALL"))
    if False in counts:
        messages.warn(
            f"Left out {counted(counts[False], 'accepted match', 'accepted matches')}, for lack of "
            "a time, a charge or a mass."
        )
    if True not in counts:
        raise NothingToDo(
            f"Run {listing(runs)} has no accepted match to quantify. See `is_accepted` and "
            "`q_value` in the table `psms`, and --fdr of `isostore ingest`."
        )


def _warn_of_missing_channels(step: Step, labelled_run: str | None) -> None:
    query = read_query("steps/ms1_labels/missing_channels")
    for run, label, channel, share, better in step.db.rows(query, labelled_run=labelled_run):
        advice = f"The spectra fit {better}: ingest the run again with --label {better}."
        if better in (None, label):
            advice = "If that is as it should be, give the channel the condition Empty."
        messages.warn(
            f"Run {run}: --label {label} may be wrong, as its {channel} channel shows in only "
            f"{share:.0%} of the ions. {advice}"
        )
