"""Sage's results.sage.tsv and results.sage.parquet (Lazear 2023)."""

from __future__ import annotations

from isostore.chemistry.masses import PROTON
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, filled, flag, number, required, text, whole
from isostore.readers.tables.header import Layout
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "peptide": filled(text("peptide")),
    "spectrum": filled(text("scannr")),
    "run": text("filename"),
    "charge": required(charge("charge")),
    "rt_min": number("rt"),
    "mobility": number("ion_mobility"),
    "observed_mass": number("expmass"),
    "calculated_mass": number("calcmass"),
    "proteins": text("proteins"),
    "rank": whole("rank"),
    "label": whole("label"),
    "is_decoy": flag("is_decoy"),
    "score": required(number("sage_discriminant_score", "hyperscore")),
    "q_value": number("spectrum_q", "spectrum_fdr"),
}
LAYOUT = Layout(COLUMNS, lambda header: not header.has("SpecId"))  # its Percolator input


def read(source: Source) -> Batches:
    """The PSMs of rank 1."""
    header = LAYOUT.header(source)
    score_name = "Sage score" if header.has("sage_discriminant_score") else "hyperscore"
    with open_table(source, header, COLUMNS) as table:
        psms = table.arrow(read_query("readers/sage"), score_name=score_name, proton=PROTON)
    yield "matches", to_matches(source, psms)


READERS = [Reader("Sage", ("matches",), LAYOUT.recognises, read, COLUMNS)]
