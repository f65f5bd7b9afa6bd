"""MaxQuant's tables of modified sites, such as `Phospho (STY)Sites.txt`.

A site has an intensity for its singly, doubly and more often modified peptides, in columns that end
in `___1`, `___2` and `___3`. Each becomes an ion of the site's best peptide.
"""

from __future__ import annotations

import re
from dataclasses import replace

from isostore.chemistry.sites import by_tool_name
from isostore.messages import note
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.assays import Assays
from isostore.readers.tables.columns import flag, number, required, series, text, whole
from isostore.readers.tables.header import Header, Layout, first_rows
from isostore.readers.tables.maxquant import experiments
from isostore.readers.tables.quantities import quantities
from isostore.readers.tables.reports import (
    all_cells,
    open_report,
    report_measurements,
    reported_proteins,
)
from isostore.sql_text import read_query

_PEPTIDE = "(?P<name>.+)[ ._]Probabilities"
_COLUMNS = {
    "protein": text("Protein", "Leading proteins", "Proteins"),
    "proteins": text("Proteins"),
    "positions": required(text("Positions within proteins", "Positions", "Position")),
    "own_position": whole("Position"),
    "in_peptide": required(whole("Position in peptide")),
    "probability": required(number("Localization prob")),
    "sequence_window": text("Sequence window"),
    "groups": text("Protein group IDs", "Leading proteins"),
    "gene": text("Gene names"),
    "description": text("Protein names"),
    "is_decoy": flag("Reverse", "Decoy"),
    "is_contaminant": flag("Potential contaminant", "Contaminant"),
}


def _layout(source: Source) -> Layout:
    """MaxQuant also writes a table without rows, for a modification that it never found."""
    return Layout(_COLUMNS, lambda h: bool(h.matching(_PEPTIDE) and first_rows(source, h)))


def read(source: Source) -> Batches:
    """The sites' intensities, and the stretches of their proteins."""
    header = _layout(source).header(source)
    heading = next(iter(header.matching(_PEPTIDE).values()))
    known = by_tool_name(heading["name"])
    singly, *others = _intensities(source, header)
    columns = {**_COLUMNS, "scored": text(heading[0])}
    for name, assays in zip(("doubly", "triply"), others, strict=True):
        by_assay = {assay: index for index, assay in assays.items()}
        columns[name] = number()
        if singly and by_assay.keys() == set(singly.values()):
            columns[name] = series("number", (by_assay[assay] for assay in singly.values()))
    with open_report(source, header, columns, singly, may_be_short=True) as table:
        yield "reported_sequences", table.arrow(read_query("readers/maxquant_windows"))
        if not singly:
            note(f"{source.path.name} has no intensities, so only its positions are read.")
            return
        tag = f"[{known.name if known else heading['name']}]"
        measured = report_measurements(table, all_cells(table), singly, "maxquant_sites", tag=tag)
        yield from quantities(table, measured, spell_run=str)
        yield from reported_proteins(table, all_cells(table))


def _intensities(source: Source, header: Header) -> list[Assays]:
    """The columns of each multiplicity. Where only their sums are there, these are the first."""

    def ending_in(suffix: str) -> Assays:
        parts = (re.fullmatch(r"(.*?)(___\d|)", name) for name in header.names)
        names = tuple(part[1] if part and part[2] == suffix else "" for part in parts)
        return experiments(source, replace(header, names=names))

    def detail(assays: Assays) -> tuple[bool, int]:
        return any(channel for _, channel in assays.values()), len(assays)

    summed, apart = ending_in(""), [ending_in(f"___{n}") for n in (1, 2, 3)]
    return apart if detail(apart[0]) >= detail(summed) else [summed, {}, {}]


READERS = [
    Reader(
        "MaxQuant site table",
        ("quantities", "reported_sequences"),
        lambda source: _layout(source).recognises(source),
        read,
        _COLUMNS,
    )
]
