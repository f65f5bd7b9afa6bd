"""Give each match a q-value, from the engine or from decoys, and accept the best."""

from __future__ import annotations

from isostore import messages
from isostore.errors import counted
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.pipeline.steps import Step
from isostore.sql_text import read_query

_BASES = {
    "engine": "by the engine's q-values",
    "probability": "by the engine's probabilities",
    "decoys": "by {decoys} and {score} ({better} is better)",
}


def filter_matches(step: Step, options: IdentifyOptions) -> None:
    """Make `verdicts` from `reported` and `links`, and say how they were reached."""
    db = step.db
    db.create("searches", "steps/identify/searches", own_q_values=options.own_q_values)
    db.create("contenders", "steps/identify/contenders")
    if outranked := db.value(read_query("steps/identify/drop_outranked")):
        messages.note(f"Left out {_matches(outranked)} with a better one of the same spectrum.")
    db.create("q_values", "steps/identify/q_values", extra_decoys=int(options.decoy_plus_one))
    db.create("verdicts", "steps/identify/verdicts", fdr=options.fdr)
    counts = db.rows(read_query("steps/identify/verdict_counts"))
    step.parameters["q_values_from"] = sorted({row[0] for row in counts})
    for row in counts:
        _report(options.fdr, *row)


def _report(
    fdr: float,
    basis: str,
    score: str,
    higher_is_better: bool,
    total: int,
    decoys: int,
    accepted: int,
    unjudged: int,
    passed_over: int,
) -> None:
    if basis == "no decoys":
        messages.warn(
            f"No decoys were found among {_matches(total)}, so the FDR is unknown. "
            f"Accepted {accepted:,} unfiltered. If there are decoys, give --decoy-tag."
        )
        return
    if unjudged:
        messages.note(f"Accepted {_matches(unjudged)} with no score, unfiltered.")
    if basis == "no score":
        return
    better = "higher" if higher_is_better else "lower"
    how = _BASES[basis].format(
        decoys=counted(decoys, "decoy"), score=score or "score", better=better
    )
    text = f"Accepted {accepted - unjudged:,} of {_matches(total)} at {fdr * 100:g}% FDR, {how}."
    if passed_over:
        text += f" Passed over {passed_over:,} without that value."
    if accepted:
        messages.note(text)
    else:
        messages.warn(f"{text} Nothing can be quantified from them; see --fdr.")


def _matches(count: int) -> str:
    return counted(count, "match", "matches")
