"""The plain table of identifications: one row a PSM."""

from __future__ import annotations

from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables import long, reporters, transitions
from isostore.readers.tables.columns import charge, filled, flag, number, required, text, whole
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "run": text("run"),
    "peptide": filled(text("peptide")),
    "charge": charge("charge"),
    "scan": whole("scan"),
    "rt_s": number("rt_s"),
    "rt_min": number("rt_min"),
    "mobility": number("mobility", "ion_mobility", "1/K0"),
    "precursor_mz": number("precursor_mz"),
    "protein": text("protein", "proteins"),
    "score": number("score"),
    "q_value": number("q_value"),
    "is_decoy": flag("is_decoy"),
}


def _layout(source: Source) -> Layout:
    others = (long.LAYOUT, transitions.LAYOUT, reporters.layout(source.label))

    def accepts(header: Header) -> bool:
        is_other = header.samples or any(other.fits(header) for other in others)
        return header.has("scan", "rt_s", "rt_min") and not is_other

    return Layout(COLUMNS, accepts)


def read(source: Source) -> Batches:
    """The best PSM of each spectrum."""
    with open_table(source, _layout(source).header(source), COLUMNS) as table:
        table.refuse(
            "q_value NOT BETWEEN 0 AND 1", "has a q-value outside 0 to 1. Write 1% as 0.01."
        )
        if table.has("run"):
            table.refuse("run IS NULL", "names no run. Fill it in, or delete the row.")
        psms = table.arrow(read_query("readers/plain_psms"))
    yield "matches", to_matches(source, psms)


READERS = [
    Reader(
        "identification table",
        ("matches",),
        lambda source: _layout(source).recognises(source),
        read,
        {**COLUMNS, "scan": required(whole("scan", "rt_s", "rt_min"))},
        is_plain=True,
    )
]
