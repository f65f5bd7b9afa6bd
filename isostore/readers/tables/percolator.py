"""Percolator's PSMs (Käll et al. 2007), also as Crux, mokapot and MS2Rescore write them."""

from __future__ import annotations

from isostore.readers import UnknownFormat
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables import sage
from isostore.readers.tables.columns import charge, filled, number, required, text, whole
from isostore.readers.tables.header import Layout
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "spectrum": text("PSMId", "SpecId"),
    "scan": whole("scan", "ScanNr"),
    "run": text("filename", "file"),
    "charge": charge("charge"),
    "observed_mz": number("spectrum precursor m/z"),
    "peptide": filled(text("peptide", "sequence")),
    "proteins": text("proteinIds", "protein id", "Proteins"),
    "label": text("Label"),
    "score": number("percolator score", "mokapot score", "score"),
    "q_value": filled(number("percolator q-value", "mokapot q-value", "q-value")),
}
LAYOUT = Layout(
    COLUMNS, lambda header: header.has("PSMId", "percolator q-value", "mokapot q-value")
)
INPUT = Layout(
    {name: required(text(name)) for name in ("Label", "ScanNr", "Peptide")},
    lambda header: header.has("SpecId", "PSMId") and not sage.LAYOUT.fits(header),
)


def recognises(source: Source) -> bool:
    """Whether the file is Percolator's output. Its input is refused."""
    if LAYOUT.recognises(source):
        return True
    if INPUT.recognises(source):
        raise UnknownFormat(  # so that in a folder of results it is skipped
            source.path,
            "this is Percolator's input, which has features but no scores. Run `percolator "
            f"--results-psms results.pout {source.path.name}` and ingest results.pout.",
        )
    return False


def read(source: Source) -> Batches:
    """The PSMs. Further proteins of a PSM follow in cells of their own."""
    header = LAYOUT.header(source)
    proteins = header.indexes(*COLUMNS["proteins"].headings)
    body = Body(last_repeats=bool(proteins) and not any(header.names[proteins[0] + 1 :]))
    with open_table(source, header, COLUMNS, body) as table:
        psms = table.arrow(read_query("readers/percolator"), has_commas=header.has("protein id"))
    yield "matches", to_matches(source, psms)


READERS = [Reader("Percolator output", ("matches",), recognises, read, COLUMNS)]
