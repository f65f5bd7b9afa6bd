"""The plain long table of quantities: one row a peptide and sample."""

from __future__ import annotations

from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, code, filled, number, required, text
from isostore.readers.tables.header import Layout
from isostore.readers.tables.quantities import measurements, quantities, warn_of_sums
from isostore.readers.tables.table import open_table

COLUMNS = {
    "protein": required(text("protein")),
    "peptide": filled(text("peptide")),
    "run": filled(text("sample")),
    "intensity": required(number("intensity")),
    "charge": charge("charge"),
    "fragment": text("fragment"),
    "channel": code("channel"),
    "psm": code("psm"),
}
LAYOUT = Layout(COLUMNS)
PROTEINS = Layout(
    {name: COLUMNS[name] for name in ("run", "intensity", "channel")}
    | {"protein": filled(text("protein"))},
    lambda header: not header.has("peptide"),
)


def read(source: Source) -> Batches:
    """The table's rows, each sample as a run."""
    with open_table(source, LAYOUT.header(source), COLUMNS) as table:
        rows = measurements(table, "SELECT * EXCLUDE (row) FROM cells")
        warn_of_sums(table, rows)
        yield from quantities(table, rows, spell_run=str)  # sample names are not file names


def read_proteins(source: Source) -> Batches:
    """The rows of a table without peptides."""
    with open_table(source, PROTEINS.header(source), PROTEINS.columns) as table:
        rows = measurements(table, "SELECT * EXCLUDE (row) FROM cells")
        yield from quantities(table, rows, spell_run=str)


READERS = [
    Reader("long quantity table", ("quantities",), LAYOUT.recognises, read, COLUMNS),
    Reader(
        "long protein table", ("quantities",), PROTEINS.recognises, read_proteins, is_fallback=True
    ),
]
