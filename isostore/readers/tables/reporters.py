"""The plain table of reporter intensities: one row a PSM, and a column a channel."""

from __future__ import annotations

import re

from isostore.chemistry.labels import Label, channel_name
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, code, filled, required, series, text
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.quantities import measurements, quantities
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "run": filled(text("run")),
    "peptide": filled(text("peptide")),
    "protein": required(text("protein")),
    "charge": charge("charge"),
    "psm": code("psm", "scan"),
}
_STORED = ("run", "psm", "protein", "sequence", "peptidoform", "charge", "channel", "intensity")
_PREFIX = re.compile(r"^(?:(?:reporter|intensity|abundance|area|ion)[\W_]*)+", re.IGNORECASE)


def channels_of(header: Header, label: Label | None) -> dict[int, str]:
    """The columns that are named after a reporter or a channel of the label, by position."""
    found = {}
    for index, heading in enumerate(header.names):
        name = channel_name(_PREFIX.sub("", heading))
        if label and label.kind == "isobaric" and (own := label.channel(name)):
            found[index] = own
        elif re.fullmatch(r"1[1-3]\d[NC]?", name):
            found[index] = name
    return found


def layout(label: Label | None) -> Layout:
    """The header: with a user's label, channels can have any name."""
    return Layout(COLUMNS, lambda header: len(channels_of(header, label)) > 1)


def read(source: Source) -> Batches:
    """One row a PSM and channel."""
    header = layout(source.label).header(source)
    channels = channels_of(header, source.label)
    for index, channel in channels.items():
        first = next(index for index in channels if channels[index] == channel)
        if first != index:
            raise source.error(
                f"columns {header.names[first]!r} and {header.names[index]!r} are both channel "
                f"{channel}. Remove or rename one, or check --label."
            )
    with open_table(
        source, header, {**COLUMNS, "intensities": series("number", channels)}
    ) as table:
        query = read_query("readers/plain_reporters")
        rows = measurements(table, query, channels=list(channels.values()))
        for _, batch in quantities(table, rows):
            yield "reporters", batch.select(_STORED)


READERS = [
    Reader(
        "reporter intensity table",
        ("reporters",),
        lambda source: layout(source.label).recognises(source),
        read,
    )
]
