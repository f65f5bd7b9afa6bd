"""Why a table that nearly has a format was not recognised."""

from __future__ import annotations

from isostore.errors import listing
from isostore.readers.source import Source
from isostore.readers.tables import (
    diann,
    fragpipe,
    long,
    maxquant,
    msstats,
    sdrf,
    skyline,
    transitions,
    wide,
)
from isostore.readers.tables.columns import Columns, required, text
from isostore.readers.tables.header import Header, top_rows


def _named(needed: str, optional: str) -> Columns:
    columns = {name: required(text(name)) for name in needed.split()}
    return columns | {name: text(name) for name in optional.split()}


_FORMATS = {
    "a long quantity table": long.COLUMNS,
    "a design": _named("sample", "run channel condition replicate subject fraction batch amount"),
    "a table of identifications": _named("peptide rt_s", "run charge protein score q_value"),
    "a table of transitions": transitions.COLUMNS,
    "an SDRF file": sdrf.COLUMNS,
    "FragPipe's psm.tsv": fragpipe.COLUMNS,
    "MaxQuant's msms.txt": maxquant.MSMS.columns,
    "an MSstats table": msstats.COLUMNS,
    "a Skyline report": {**skyline.COLUMNS, **_named("Area", "")},
    "a DIA-NN report": diann.COLUMNS,
}
LEAST_COLUMNS = 2
"""A row that has fewer of a format's columns is no near miss."""


def near_miss(source: Source) -> str | None:
    """The format that an unrecognised file comes closest to, and what it lacks."""
    misses = [
        (found - len(lacking), name, header, lacking)
        for header in top_rows(source)
        for name, columns in _FORMATS.items()
        if (found := sum(header.has(*c.headings[:1]) for c in columns.values())) >= LEAST_COLUMNS
        and 0 < len(lacking := header.lacks(columns)) <= found
    ]
    if not misses:
        return None
    _, name, header, lacking = max(misses, key=lambda miss: miss[0])
    wanted = listing(f"`{heading}`".replace("`rt_s`", "`scan` or `rt_s`") for heading in lacking)
    return (
        f"as {name}, it lacks {wanted}; {header.grid.place(header.line)} has "
        f"{listing(filter(None, header.names), most=12)}. Add or rename columns."
        + _as_wide_table(source, header)
    )


def _as_wide_table(source: Source, header: Header) -> str:
    numbers = list(wide.unmarked_columns(source, header).values())
    doubtful = wide.doubtful(numbers)
    if header.lacks(wide.COLUMNS) or not doubtful or len(numbers) - len(doubtful) < 2:
        return ""
    return (
        f" As a wide table, it has columns that may not be samples ({listing(doubtful)}). "
        "Remove those, or head each sample's column `Intensity NAME`."
    )
