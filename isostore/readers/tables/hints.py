"""Explain why a table that nearly has a known format was not recognised."""

from __future__ import annotations

from collections.abc import Sequence

from isostore.errors import listing
from isostore.readers.source import Reader, Source
from isostore.readers.tables import wide
from isostore.readers.tables.header import Header, top_rows

MIN_COLUMNS = 2
"""A row that has fewer of a format's columns is not a near miss."""


def near_miss(source: Source, readers: Sequence[Reader]) -> str | None:
    """The format that an unrecognised file comes closest to, and the columns that it lacks."""
    misses = [
        (found - len(lacking), reader, header, lacking)
        for header in top_rows(source)
        for reader in readers
        if (found := _count_columns(header, reader)) >= MIN_COLUMNS
        and 0 < len(lacking := header.lacks(reader.columns)) <= found
    ]
    if not misses:
        return None
    _, reader, header, lacking = max(misses, key=lambda miss: (miss[0], -len(miss[1].columns)))
    wanted = listing(" or ".join(f"`{heading}`" for heading in each[:2]) for each in lacking)
    return (
        f"the nearest format is {reader.format}, for which it lacks {wanted}; "
        f"{header.grid.place(header.line)} has {listing(filter(None, header.names), most=12)}. "
        f"Add or rename columns.{_as_wide_table(source, header)}"
    )


def _count_columns(header: Header, reader: Reader) -> int:
    """Only the format's preferred headings count, since the others are often generic words."""
    return sum(header.has(*column.headings[:1]) for column in reader.columns.values())


def _as_wide_table(source: Source, header: Header) -> str:
    numbers = list(wide.unmarked_columns(source, header).values())
    doubtful = wide.unlike_samples(numbers)
    if header.lacks(wide.COLUMNS) or not doubtful or len(numbers) - len(doubtful) < 2:
        return ""
    return (
        f" As a wide table, it has columns that may not be samples ({listing(doubtful)}). "
        "Remove those, or head each sample's column `Intensity NAME`."
    )
