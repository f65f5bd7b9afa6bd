"""From a format's measurements to the store's `quantities` and `reporters`.

A format's query gives some of the columns of sql/readers/measured.sql. Here its peptides, runs and
channels get the store's spelling, and intensities that are not positive become NULL.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pyarrow as pa

from isostore.chemistry.labels import channel_name
from isostore.chemistry.proforma import parse
from isostore.errors import counted
from isostore.messages import note, warn
from isostore.readers.identifications.peptides import resolve
from isostore.readers.source import Batches, run_name
from isostore.readers.tables.table import Table

LOG_LIKE = (1.0, 40.0)
"""Log2 intensities lie within this range. Linear ones reach beyond it on one side or the other."""
LOG_LIKE_VALUES = 100
"""Fewer values than this say too little about their scale."""


def measure(table: Table, query: str, **parameters: object) -> None:
    """Fill the table `measured` from a format's query, and say what is odd about it."""
    table.create("measured", "measured")
    table.insert("measured", query, **parameters)
    name = table.source.path.name
    [(count, negative, low, high)] = table.rows("intensity_range")
    if not count:
        warn(f"{name} has no intensity above zero, so nothing in it can be quantified.")
    if negative:
        warn(
            f"{name}: {negative:,} negative intensities count as missing. "
            "Intensities must be linear: if these are logarithms, give 2 to their power."
        )
    elif count >= LOG_LIKE_VALUES and LOG_LIKE[0] < low and high < LOG_LIKE[1]:
        warn(
            f"{name}: all intensities lie between {low:.3g} and {high:.3g}, as logarithms would. "
            "They are taken as linear: if they are log2, give 2 to their power."
        )


def drop_copies(table: Table) -> None:
    """Keep one of the rows on which a tool's report repeats an ion's intensity."""
    table.create("repeated_rows", "repeated_rows")
    table.ask("DELETE FROM measured WHERE rowid IN (SELECT row FROM repeated_rows WHERE is_copy)")


def warn_of_sums(table: Table, rows_per_line: int = 1) -> None:
    """Say that the rows on which a plain table repeats an ion will be summed."""
    table.create("repeated_rows", "repeated_rows")
    [(count, pair)] = table.ask(
        "SELECT count(DISTINCT first_row), min([first_row, row]) FROM repeated_rows "
        "WHERE psm IS NULL AND row > first_row"
    )
    if count:
        first, second = (table.place(row // rows_per_line) for row in pair)
        warn(
            f"{table.source.path.name} lists {counted(count, 'ion')} more than once in a sample, "
            f"as on {first} and {second}. Their intensities are summed, even equal ones. Delete "
            "rows that are copies, or tell them apart by `charge`, `fragment`, `channel` or `psm`."
        )


def quantities(table: Table, fixed: Sequence[str] = (), *, has_files: bool = True) -> Batches:
    """The rows of `measured`. Without `has_files`, runs are sample names and stay as given."""
    _spell(table, fixed, run_name if has_files else str)
    for batch in table.batches("quantities"):
        yield "quantities", batch


def reporters(table: Table) -> Batches:
    """The rows of `measured`, as reporter intensities of single spectra."""
    _spell(table, (), run_name)
    for batch in table.batches("quantities"):
        yield "reporters", batch.drop_columns(["fragment", "is_transferred", "is_contaminant"])


def respell(table: Table, name: str, given: list[str], spell: Callable[[str], str | None]) -> None:
    """Offer queries a table of `given` texts and their `spelled` forms."""
    spelled = [spell(text) for text in given]
    columns = {"given": pa.array(given, pa.utf8()), "spelled": pa.array(spelled, pa.utf8())}
    table.db.register(name, pa.table(columns))


def spell_peptides(table: Table, given: list[str], fixed: Sequence[str] = ()) -> None:
    """Offer queries the table `peptides`: each `given` text, its `sequence` and `peptidoform`."""
    texts = pa.array(given, pa.utf8())
    resolved = resolve(table.source, texts, fixed=fixed, keep_unreadable=True)
    table.db.register("resolved", resolved.append_column("given", texts))
    table.create("peptides", "peptides")
    for count, example in table.rows("unread_peptides"):
        note(
            f"{table.source.path.name}: {count:,} peptides, such as {example!r}, are not in a "
            "notation that isostore can turn into ProForma, and are kept as written."
        )


def _spell(table: Table, fixed: Sequence[str], spell_run: Callable[[str], str]) -> None:
    respell(table, "run_names", table.distinct("run", "measured"), spell_run)
    respell(table, "channel_names", table.distinct("channel", "measured"), _channel)
    spell_peptides(table, table.distinct("peptide", "measured"), fixed)
    labelled = [text for (text,) in table.rows("labelled_peptides")]
    respell(table, "unlabelled", labelled, _without_label)


def _channel(text: str) -> str | None:
    name = channel_name(text)
    return None if name == "none" else name


def _without_label(text: str) -> str:
    """A peptidoform without its heavy atoms, so that it pairs with its light form."""
    peptidoform = parse(text)
    kept = [pair for pair in peptidoform.modifications if not pair[1].is_isotopic]
    return str(peptidoform.with_modifications(kept))
