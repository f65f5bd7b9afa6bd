"""Notice a wrong label by a channel that the spectra lack, and find the label that they show."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import pyarrow as pa

from isostore import messages
from isostore.chemistry.ms1_labels import built_in_schemes, scheme
from isostore.chemistry.proforma import parse
from isostore.database import Relation
from isostore.pipeline.quantifiers.contract import Job
from isostore.pipeline.quantifiers.ms1.labels import misfit, unlabelled_site
from isostore.pipeline.quantifiers.ms1.multiplets import Multiplets
from isostore.sql_text import read_query

MISSING_SHARE, PRESENT_SHARE = 0.15, 0.5
"""A channel is missing if it shows in fewer than the first share of the ions that were found.
Another label is suggested if each of its channels shows in more than the second."""
MAX_CHANCE = 0.07
"""So few must also be this unlikely for a channel that shows in the second share."""
IONS_TO_TRY_A_LABEL = 100

MISSING_CHANNELS = pa.schema(
    {
        "run": pa.string(),
        "channel": pa.string(),
        "residue": pa.string(),  # the last one of the peptides that lack it; NULL for all peptides
        "share": pa.float64(),
        "better_label": pa.string(),
    }
)


def missing_channels(
    multiplets: Multiplets, fits: pa.Table, calibration: dict[str, Any], window_s: float
) -> pa.Table:
    """The channels that a run's spectra all but lack."""
    missing = [row for row in _presence(multiplets, fits) if _is_missing(row)]
    better = _better_label(multiplets, calibration, window_s) if missing else None
    rows = [row | {"run": calibration["run"], "better_label": better} for row in missing]
    return pa.Table.from_pylist(rows, MISSING_CHANNELS)


def warn_of_missing_channels(job: Job[Any], missing: Relation) -> None:
    """Name the rarest channel of each run that lacks one which the design does not call `Empty`."""
    unwarned = {run.name: run for run in job.runs}
    rows = missing.order("run, residue NULLS FIRST, share, channel").fetchall()
    for name, channel, residue, share, better in rows:
        if name in unwarned and not unwarned[name].is_empty(channel):
            label = unwarned.pop(name).label.name
            if better not in (None, label):
                advice = f"The spectra fit {better}: ingest the run again with --label {better}."
            elif residue:
                advice = f"If {residue} has no label or another one, give --label a TOML file."
            else:
                advice = "If that is as it should be, give the channel the condition Empty."
            ions = f"ions that end in {residue}" if residue else "ions"
            messages.warn(
                f"Run {name}: --label {label} may be wrong, as its {channel} channel shows in only "
                f"{share:.0%} of the {ions}. {advice}"
            )


def _presence(multiplets: Multiplets, fits: pa.Table) -> list[dict[str, Any]]:
    return multiplets.db.arrow(read_query("steps/ms1/channel_presence"), fits=fits).to_pylist()


def _is_missing(row: dict[str, Any]) -> bool:
    n, shown = row["n_ions"], row["n_shown"]
    # At this share the binomial's tail is under twice its last term.
    log_chance = math.log(math.comb(n, shown) * (1 + (shown > 0))) + n * math.log(PRESENT_SHARE)
    return row["share"] < MISSING_SHARE and log_chance < math.log(MAX_CHANCE)


def _better_label(
    multiplets: Multiplets, calibration: dict[str, Any], window_s: float
) -> str | None:
    """Of the built-in labels that the PSMs allow, the one whose channels the spectra show best."""
    texts = multiplets.db.column(
        "SELECT labelled_peptidoform FROM ions WHERE label_flag IS DISTINCT FROM 'unlabelled' "
        "ORDER BY md5(peptidoform), 1 LIMIT $most",
        ions=multiplets.ions,
        most=IONS_TO_TRY_A_LABEL,
    )
    sample = [parse(text) for text in texts]
    allowed = misfit(scheme(multiplets.scheme), sample)[0]
    settings = calibration | dict.fromkeys(("purity", "conversion", "shift_s"))
    found = []
    for candidate in built_in_schemes():
        if misfit(candidate, sample)[0] <= allowed and not unlabelled_site(candidate, sample):
            trial = replace(multiplets, scheme=candidate.name)
            rows = _presence(trial, trial.fit("envelope", settings, window_s, IONS_TO_TRY_A_LABEL))
            shares = [row["share"] for row in rows if row["residue"] is None]
            if min(shares, default=0) > PRESENT_SHARE and not any(map(_is_missing, rows)):
                found.append((len(shares), min(shares), candidate.name))
    return max(found)[-1] if found else None
