"""Group proteins by parsimony or as a protXML file does, and assign the peptides to the groups."""

from __future__ import annotations

import pyarrow as pa

from isostore import messages
from isostore.errors import counted
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.pipeline.steps import Step
from isostore.stats.parsimony import parsimonious
from isostore.store.session import Session


def group_proteins(step: Step, options: IdentifyOptions) -> None:
    """Write `peptides` and `protein_groups` from `verdicts`, reporter tables and quantities."""
    db, patterns = step.db, options.patterns
    db.create("evidence", "steps/identify/evidence", **patterns)
    if db.value("SELECT count(*) FROM reported_groups"):
        step.parameters["groups_from"] = "protXML"
        db.create("groups", "steps/identify/reported_groups", **patterns)
        db.create("claims", "steps/identify/reported_claims")
        way_out = "The protXML file lists no such peptide."
    else:
        db.create("candidates", "steps/identify/candidates", **patterns)
        db.create("claims", "steps/identify/claims")
        db.register("chosen", _chosen(db))
        db.create("groups", "steps/identify/parsimonious_groups")
        way_out = "Ingest the FASTA file to look up proteins."
    db.create("given_groups", "steps/identify/given_groups", **patterns)
    db.create("assigned", "steps/identify/peptides", **patterns)
    step.write("peptides", db.sql("FROM assigned"))
    step.write("protein_groups", db.query("steps/identify/protein_groups", **patterns))
    if orphans := db.value("SELECT count(*) FROM assigned WHERE protein IS NULL"):
        messages.warn(f"No protein for {counted(orphans, 'accepted peptide')}. {way_out}")


def _chosen(db: Session) -> pa.Table:
    claims = db.sql("FROM claims").to_arrow_table()
    peptides = claims["sequence"].combine_chunks().dictionary_encode().indices
    return pa.table(
        {"candidate": parsimonious(claims["candidate"].to_numpy(), peptides.to_numpy())}
    )
