"""Peptides of the tools that list modifications in a column of their own, or in their own words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import pyarrow as pa

from isostore.chemistry.modifications import by_name
from isostore.chemistry.proforma import PeptideError, parse
from isostore.database import Relation
from isostore.messages import note
from isostore.readers.tables.table import Table
from isostore.sql_text import literal

N_TERM, C_TERM, UNPLACED = 0, 1_000_000, -1
"""The positions that are no residue. Residues count from 1."""

Tags = Iterable[tuple[int, str]]
"""The position of each modification, and its name or signed mass."""

_TAGS = pa.list_(pa.struct({"position": pa.int32(), "tag": pa.utf8()}))
_TAG = r"\[((?:[^\[\]]|\[[^\]]*\])*)\]"  # a name may hold brackets, as Cation:Fe[III] does


def with_modifications(table: Table, rows: Relation, tags_of: Callable[[str], Tags]) -> Relation:
    """Rows whose `peptide` is ProForma, made of its residues and the column `modifications`.

    `tags_of` reads one cell. It raises ValueError with an example of what it expects.
    """
    given, tags = table.distinct("modifications", rows), []
    for text in given:
        try:
            tags.append(list(tags_of(text)))
        except ValueError as example:
            row = table.value("SELECT min(row) FROM r WHERE modifications = $t", r=rows, t=text)
            problem = f"has the modifications {text!r}, which are not like {example}."
            raise table.error(row, f"{problem} Export it again.") from None
    listed = pa.table({"given": pa.array(given, pa.utf8()), "tags": pa.array(tags, _TAGS)})
    return table.model("readers/modified_peptides", report=rows, modification_lists=listed)


def with_known_masses(table: Table, rows: Relation) -> Relation:
    """Replace the names that Unimod lacks by the masses that the peptides' `mass` implies."""
    query = (
        "SELECT peptide, min(mass) FROM r WHERE contains(peptide, '[') GROUP BY ALL ORDER BY ALL"
    )
    peptides = table.rows(query, r=rows.filter("mass > 0"))
    names = {name for peptide, _ in peptides for name in re.findall(_TAG, peptide)}
    unknown = {name for name in names if name[:1] not in "+-" and not by_name(name)}
    for peptide, mass in peptides if unknown else ():
        found = [name for name in re.findall(_TAG, peptide) if name in unknown]
        if len(set(found)) != 1 or (rest := _mass_without(peptide, found[0])) is None:
            continue
        name, shift = found[0], f"{(mass - rest) / len(found):+.4f}"
        note(f"{table.source.path.name}: by the peptides' masses, {name!r} adds {shift} Da.")
        replaced = f"replace(peptide, {literal(f'[{name}]')}, '[{shift}]')"
        return with_known_masses(table, rows.select(f"* REPLACE ({replaced} AS peptide)"))
    return rows


def _mass_without(peptide: str, name: str) -> float | None:
    try:
        return parse(peptide.replace(f"[{name}]", "[INFO:unknown]")).mass
    except PeptideError:
        return None
