"""Give each PSM a q-value, from the engine or from decoys, and accept those within the FDR."""

from __future__ import annotations

import pyarrow as pa

from isostore import messages
from isostore.chemistry.masses import PROTON
from isostore.database import Database, Relation
from isostore.errors import counted
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.stats.q_values import by_decoys, by_probabilities

_BASES = {
    "engine": "by the engine's q-values",
    "probability": "by the engine's probabilities",
    "decoys": "by {decoys} and {score} ({better} is better)",
}


def filter_psms(
    db: Database, search_results: Relation, links: Relation, options: IdentifyOptions
) -> Relation:
    """The best PSM of each spectrum, with its q-value and whether it is accepted."""
    ranked = db.model(
        "steps/identify/ranked_psms",
        search_results=search_results,
        links=links,
        own_q_values=options.own_q_values,
    )
    if outranked := len(ranked.filter("is_outranked")):
        messages.note(
            f"Left out {counted(outranked, 'PSM')} with a better one of the same spectrum."
        )
    best = ranked.filter("NOT is_outranked")
    psms = db.model(
        "steps/identify/filtered_psms",
        best_psms=best,
        q_values=_q_values(db, best, extra_decoys=int(options.decoy_plus_one)),
        search_results=search_results,
        links=links,
        fdr=options.fdr,
        proton=PROTON,
    )
    counts = psms.aggregate(
        "basis, score_name, bool_and(higher_is_better), count(*), count_if(is_decoy), "
        "count_if(is_accepted), count_if(q_value IS NULL AND is_accepted), "
        "count_if(q_value IS NULL AND NOT is_accepted AND NOT is_decoy)",
        "basis, score_name",
    )
    for row in counts.order("basis, score_name NULLS FIRST").fetchall():
        _report(options.fdr, *row)
    if count := len(psms.filter("is_accepted AND lacks_proteins")):
        messages.warn(
            f"The search results name only one of several proteins for {counted(count, 'PSM')}, "
            "so shared peptides will pass as unique. TPP's RefreshParser adds the others."
        )
    return psms


def _q_values(db: Database, best_psms: Relation, extra_decoys: int) -> pa.Table:
    """The q-values that no engine gives, by `id`. Runs that share a score are counted together."""
    scored = best_psms.filter("basis IN ('decoys', 'probability') AND sort_key IS NOT NULL")
    parts = [pa.schema({"id": pa.int64(), "q_value": pa.float64()}).empty_table()]
    for basis, score_name in scored.select("basis, score_name").distinct().fetchall():
        query = (
            "SELECT id, sort_key, is_decoy FROM scored WHERE basis = $basis AND score_name = $name"
        )
        pool = db.arrow(query, scored=scored, basis=basis, name=score_name)
        keys, is_decoy = pool["sort_key"].to_numpy(), pool["is_decoy"].to_numpy()
        if basis == "decoys":
            q_values = by_decoys(keys, is_decoy, extra_decoys)
        else:
            q_values = by_probabilities(keys, is_decoy)
        parts.append(pa.table({"id": pool["id"], "q_value": q_values}))
    return pa.concat_tables(parts)


def _report(
    fdr: float,
    basis: str,
    score: str | None,
    higher_is_better: bool,
    total: int,
    decoys: int,
    accepted: int,
    unfiltered: int,
    without_value: int,
) -> None:
    """Say how the PSMs of one score were filtered."""
    psms = counted(total, "PSM")
    if basis == "no decoys":
        messages.warn(
            f"No decoys were found among {psms}, so the FDR is unknown. "
            f"Accepted {accepted:,} unfiltered. If there are decoys, give --decoy-tag."
        )
        return
    if unfiltered:
        messages.note(f"Accepted {counted(unfiltered, 'PSM')} with no score, unfiltered.")
    if basis == "no score":
        return
    better = "higher" if higher_is_better else "lower"
    how = _BASES[basis].format(
        decoys=counted(decoys, "decoy"), score=score or "score", better=better
    )
    text = f"Accepted {accepted - unfiltered:,} of {psms} at {fdr * 100:g}% FDR, {how}."
    if without_value:
        text += f" Rejected {without_value:,} that lack this value."
    if accepted:
        messages.note(text)
    else:
        messages.warn(f"{text} Nothing can be quantified from them; see --fdr.")
