"""Group proteins by parsimony or as a protXML file does, and assign the peptides to the groups."""

from __future__ import annotations

import pyarrow as pa

from isostore import messages
from isostore.database import Database, Relation
from isostore.errors import counted
from isostore.pipeline.identify.options import IdentifyOptions
from isostore.stats.parsimony import parsimonious


def group_proteins(
    db: Database, psms: Relation, options: IdentifyOptions, *, has_protxml: bool
) -> tuple[Relation, Relation]:
    """The rows of `peptides` and `protein_groups`, from PSMs, reporter tables and quantities."""
    evidence = db.model("steps/identify/protein_evidence", filtered_psms=psms, **options.patterns)
    inputs = {"protein_evidence": evidence, **options.patterns}
    if has_protxml:
        groups = db.model("steps/identify/protxml_groups", **inputs)
        advice = "The protXML file lists no such peptide."
    else:
        groups = _parsimonious_groups(db, db.model("steps/identify/candidate_groups", **inputs))
        advice = "Ingest the FASTA file to look up proteins."
    peptides = db.model("steps/identify/peptides", groups=groups, **inputs)
    if unassigned := len(peptides.filter("protein IS NULL")):
        messages.warn(f"No protein for {counted(unassigned, 'accepted peptide')}. {advice}")
    return peptides, db.model("steps/identify/protein_groups", groups=groups, **inputs)


def _parsimonious_groups(db: Database, candidates: Relation) -> Relation:
    pairs = candidates.select("group_id, unnest(peptide_sequences) AS sequence").to_arrow_table()
    peptides = pairs["sequence"].combine_chunks().dictionary_encode().indices
    chosen = pa.table({"group_id": parsimonious(pairs["group_id"].to_numpy(), peptides.to_numpy())})
    return candidates.join(db.connection.from_arrow(chosen), "group_id", how="semi")
