"""The plain design table: which sample each run and channel holds."""

from __future__ import annotations

from collections import defaultdict

from isostore.chemistry.labels import channel_name
from isostore.errors import listing
from isostore.messages import note, warn
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables.columns import code, filled, number, text
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.measured import respell
from isostore.readers.tables.table import Table, open_table

COLUMNS = {
    "sample": filled(text("sample")),
    "run": text("run", "raw file", "file name", "file"),
    "channel": code("channel"),
    "condition": text("condition"),
    "replicate": code("replicate"),
    "subject": code("subject"),
    "fraction": code("fraction"),
    "batch": code("batch"),
    "amount": number("amount"),
    "study": text("study"),
}
_OF_MEASUREMENTS = ("peptide", "sequence", "protein", "intensity", "scan")


def _is_design(header: Header) -> bool:
    named = [name for name in header.keys if name]
    is_alone = named == ["sample"] and header.line == 1 and header.grid.delimiter in (",", None)
    return (
        is_alone or sum(header.has(*c.headings) for c in COLUMNS.values()) > 1
    ) and not header.has(*_OF_MEASUREMENTS)


LAYOUT = Layout(COLUMNS, _is_design)


def read(source: Source) -> Batches:
    """The design's rows, with `study` if the file has it."""
    header = LAYOUT.header(source)
    with open_table(source, header, COLUMNS) as table:
        used = {index for column in COLUMNS.values() for index in header.indexes(*column.headings)}
        if unused := [
            name for index, name in enumerate(header.names) if name and index not in used
        ]:
            note(f"{source.path.name}: a design has no use for the columns {listing(unused)}.")
        yield from design(table, "plain_design")


def design(table: Table, query: str) -> Batches:
    """The rows of a format's query, which has columns of sql/readers/planned.sql, checked."""
    respell(table, "run_names", table.distinct("run"), run_name)
    table.create("planned", "planned")
    table.insert("planned", query)
    respell(table, "channel_names", table.distinct("channel", "planned"), channel_name)
    table.create("design", "design")
    _refuse_conflicts(table)
    _warn_of_twins(table)
    rows = table.db.sql("FROM design ORDER BY row").to_arrow_table().drop_columns("row")
    yield "design", rows if table.has("study") else rows.drop_columns("study")


def _refuse_conflicts(table: Table) -> None:
    for first, second, about, what, one, other in table.rows("design_conflicts"):
        way_out = (
            "a labelled run needs a `channel` on each of its rows"
            if about.startswith("run")
            else "different samples need different names"
        )
        raise table.error(
            first,
            f"gives {about} the {what} {one!r}, but {table.place(second)} gives it {other!r}. "
            f"Correct one of them; {way_out}.",
        )


def _warn_of_twins(table: Table) -> None:
    """Warn of conditions that are probably one, typed in two ways."""
    spellings = defaultdict(list)
    for condition in table.distinct("condition", "design"):
        spellings[" ".join(condition.casefold().rstrip(".").split())].append(repr(condition))
    for twins in spellings.values():
        if len(twins) > 1:
            warn(
                f"{table.source.path.name}: {' and '.join(twins)} count as different conditions. "
                "If they are one, spell them alike."
            )


READERS = [Reader("design table", ("design",), LAYOUT.recognises, read)]
