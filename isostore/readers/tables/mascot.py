"""Mascot's CSV export: search parameters, then a table of PSMs by protein, then one of queries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from isostore.messages import holding
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, number, required, text, whole
from isostore.readers.tables.grids import Row
from isostore.readers.tables.header import Header, Layout, key, top_rows
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import Table, open_table
from isostore.sql_text import read_query

COLUMNS = {
    "query": required(whole("pep_query")),
    "sequence": required(text("pep_seq")),
    "rank": whole("pep_rank"),
    "charge": charge("pep_exp_z"),
    "observed_mz": number("pep_exp_mz"),
    "calculated_mass": number("pep_calc_mr"),
    "score": number("pep_expect", "pep_score"),
    "named_modifications": text("pep_var_mod"),
    "positions": text("pep_var_mod_pos"),
    "summed_positions": text("pep_summed_mod_pos"),
    "title": text("pep_scan_title"),
    "protein": text("prot_acc"),
}
LAYOUT = Layout(COLUMNS)

PARAMETER_ROWS = 400
"""How far down the table of PSMs may start."""
_IDENTIFIERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVW"  # of variable modifications; 0 is none


@dataclass
class Sections:
    """The rows of the file's other sections, by the `key` of each section's title."""

    rows: dict[str, list[list[str]]] = field(default_factory=dict)

    def table(self, title: str) -> list[dict[str, str]]:
        """A section with a header, each row by the `key` of its headings."""
        names, *rows = self.rows.get(key(title)) or [[]]
        return [dict(zip(map(key, names), row, strict=False)) for row in rows]

    def parameter(self, name: str) -> str:
        """A search parameter's value, or nothing."""
        rows = self.rows.get("searchparameters", [])
        return next((row[1] for row in rows if key(row[0]) == key(name) and row[1:]), "")


def recognises(source: Source) -> bool:
    """Whether the file starts with Mascot's parameters, or right away with its PSMs."""
    starts = {header.keys[0] for header in top_rows(source)}
    return {"searchtitle", "mascotversion"} <= starts or LAYOUT.recognises(source)


def read(source: Source) -> Batches:
    """The PSMs of rank 1, with their times from the table of queries."""
    header = LAYOUT.header(source, PARAMETER_ROWS)
    body = Body(may_be_short=True, section=lambda rows: _psm_rows(rows, header))
    with open_table(source, header, COLUMNS, body) as table:
        sections = _sections(source, header)
        variable = _variable_modifications(sections)
        _check_modifications(table, "".join(variable))
        psms = table.arrow(
            read_query("readers/mascot"),
            queries=_queries(sections),
            identifiers=list(variable),
            tags=list(variable.values()),
            score_name="Mascot expect" if header.has("pep_expect") else "Mascot score",
        )
    yield "matches", to_matches(source, psms, _fixed_modifications(sections))


def _title(cells: list[str]) -> str | None:
    """The key of a row that opens a section: `"Queries","-----"`."""
    return key(cells[0]) if cells[1:] and cells[1].startswith("-----") else None


def _psm_rows(rows: Iterator[Row], header: Header) -> Iterator[Row]:
    """Hits and unassigned PSMs. Old exports name a protein only on its first row."""
    width, proteins = len(header.names), header.indexes("prot_acc")
    protein = ""
    for line, cells in rows:
        if _title(cells) == "queries":
            return
        if _title(cells) is not None or "pepquery" in map(key, cells[: width // 2 + 1]):
            protein = ""
            continue
        for index in (index for index in proteins if index < len(cells)):
            protein = cells[index] = cells[index].strip() or protein
        yield line, cells[:width]  # ratios and emPAI follow in cells that have no heading


def _sections(source: Source, header: Header) -> Sections:
    sections = Sections()
    current: list[list[str]] | None = None
    with holding():
        for _, cells in header.grid.rows(source):
            if (title := _title(cells)) is not None:
                has_psms = title.startswith(("proteinhits", "peptidematches"))
                current = None if has_psms else sections.rows.setdefault(title, [])
            elif current is not None:
                current.append([cell.strip() for cell in cells])
    queries = sections.rows.get("queries")
    if queries and len(queries[-1]) < min(map(len, queries[:-1]), default=0):
        raise source.error("its table of queries is cut short. Copy it again.")
    return sections


def _listed(sections: Sections, title: str) -> list[tuple[str, str, str]]:
    """Each modification's name, site and signed mass. Exports before 2.3 give no masses."""
    rows = sections.table(title)
    names = re.findall(r"[^,].*?\([^()]+\)(?=,|$)", sections.parameter(title))
    listed = []
    for row in rows or [{"name": name.strip()} for name in names]:
        name, _, site = row.get("name", "").removesuffix(")").rpartition(" (")
        delta = row.get("delta", "").replace(",", ".")
        listed.append((name, site, delta if delta[:1] in ("", "-", "+") else f"+{delta}"))
    return listed


def _fixed_modifications(sections: Sections) -> list[str]:
    """Those of a protein's terminus are left out: only a PSM's mass tells where they apply."""
    listed = _listed(sections, "Fixed modifications")
    return [f"{delta or name}@{site}" for name, site, delta in listed if "Protein" not in site]


def _variable_modifications(sections: Sections) -> dict[str, str]:
    """What goes between brackets, by identifier."""
    listed = _listed(sections, "Variable modifications")
    tags = [f"{name}|{delta}" if delta else name for name, _, delta in listed]
    return dict(zip(_IDENTIFIERS[1:], tags, strict=False))


def _check_modifications(table: Table, identifiers: str) -> None:
    """Refuse PSMs whose modifications cannot be placed or named. X is an error-tolerant one."""
    known = f"[0X{identifiers}]"
    is_unknown = (
        "CASE WHEN positions IS NULL THEN named_modifications IS NOT NULL "
        "ELSE length(positions) <> length(sequence) + 4 OR NOT positions SIMILAR TO $pattern END"
    )
    table.refuse(
        is_unknown,
        "has modifications that `pep_var_mod_pos` and the list of variable modifications do not "
        "explain. Export again with the header and the modification deltas.",
        pattern=rf"{known}\.{known}+\.{known}",
    )


def _queries(sections: Sections) -> pa.Table:
    headings = {
        "query": "querynumber",
        "title": "stringtitle",
        "scans": "scannumberrange",
        "times": "retentiontimerange",
    }
    rows = sections.table("Queries")
    return pa.table(
        {
            name: pa.array([row.get(heading) or None for row in rows], pa.utf8())
            for name, heading in headings.items()
        }
    )


READERS = [Reader("Mascot CSV", ("matches",), recognises, read, COLUMNS)]
