"""The tables of FlashLFQ, and the PSMs of MetaMorpheus, which runs it."""

from __future__ import annotations

from isostore.database import Relation
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.assays import headed
from isostore.readers.tables.columns import (
    charge,
    filled,
    flag,
    number,
    per_sample,
    required,
    text,
    whole,
)
from isostore.readers.tables.header import Layout
from isostore.readers.tables.modifications import infer_unknown_names
from isostore.readers.tables.reports import Report, open_report
from isostore.readers.tables.table import Table
from isostore.sql_text import read_query

_COMMON = {
    "organism": text("Organism"),
    "kind": text("Decoy/Contaminant/Target", "Protein Decoy/Contaminant/Target"),
    "masses": text("Peptide Monoisotopic Mass"),
    "detection": per_sample(text("Peak Detection Type"), r"Detection Type[\W_](?P<sample>.+)"),
    "sequences": whole("Full Sequences Mapped"),
    "transfer_q": number("PIP Q-Value", "MBR Q-Value"),
    "is_decoy": flag("Decoy Peptide"),
    "is_decoy_transfer": flag("Random RT"),
}
_PEAKS = {
    **_COMMON,
    "run": filled(text("File Name")),
    "peptide": filled(text("Full Sequence")),
    "protein": required(text("Protein Group")),
    "charge": charge("Peak Charge", "Precursor Charge"),
    "intensity": required(number("Peak intensity")),
}
_PEPTIDES = {
    **_COMMON,
    "peptide": filled(text("Sequence")),
    "protein": required(text("Protein Groups")),
    "gene": text("Gene Names"),
}
_PROTEINS = {
    **_COMMON,
    "protein": filled(text("Protein Groups", "Protein Accession")),
    "gene": text("Gene Name", "Gene"),
    "description": text("Protein Full Name"),
    "protein_q_value": number("Protein QValue"),
}
PSMS = Layout(
    {
        **_COMMON,
        "run": filled(text("File Name")),
        "scan": filled(whole("Scan Number")),
        "peptide": filled(text("Full Sequence")),
        "charge": filled(charge("Precursor Charge")),
        "protein": text("Protein Accession", "Accession"),
        "rt_min": number("Scan Retention Time"),
        "observed_mz": number("Precursor MZ"),
        "score": number("Score"),
        "q_value": number("QValue"),
    }
)
_INTENSITIES = headed(r"Intensity[\W_](?P<sample>.+)")


def _rows(table: Table) -> Relation:
    rows = table.query("readers/flashlfq_names").select("*, first_number(masses) AS mass")
    infer_unknown_names(table, rows)
    return rows


def read_psms(source: Source) -> Batches:
    """The PSMs of a .psmtsv file."""
    with open_report(source, PSMS.header(source), PSMS.columns, {}, may_be_short=True) as table:
        psms = table.arrow(read_query("readers/metamorpheus"), report=_rows(table))
    yield "matches", to_matches(source, psms)


READERS = [
    Report("FlashLFQ peaks", _PEAKS, "flashlfq", rows=_rows).reader,
    Report(
        "FlashLFQ peptides",
        _PEPTIDES,
        "flashlfq",
        _INTENSITIES,
        lambda header: header.has("Base Sequence"),
        _rows,
    ).reader,
    Report(
        "FlashLFQ proteins",
        _PROTEINS,
        "flashlfq",
        _INTENSITIES,
        lambda header: header.has("Organism") and not header.has("Sequence", "Peptide"),
        _rows,
    ).reader,
    Reader("MetaMorpheus PSMs", ("matches",), PSMS.recognises, read_psms, PSMS.columns),
]
