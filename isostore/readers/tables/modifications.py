"""Peptides of the tools that list modifications in a column of their own, or in their own words."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import pyarrow as pa

from isostore.database import Relation
from isostore.readers.identifications.unknown_modifications import infer_tags
from isostore.readers.tables.table import Table
from isostore.sql_text import read_query

N_TERM, C_TERM, UNPLACED = 0, 1_000_000, -1
"""The positions that are no residue. Residues count from 1."""

Tags = Iterable[tuple[int, str]]
"""The position of each modification, and its name or signed mass."""

_TAGS = pa.list_(pa.struct({"position": pa.int32(), "tag": pa.utf8()}))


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


def infer_unknown_names(table: Table, rows: Relation) -> None:
    """Work out what the names that Unimod lacks add, from the peptides' neutral `mass`."""
    examples = table.rows(read_query("readers/modified_examples"), report=rows)
    while infer_tags(table.source, examples, [()]):
        pass  # each name that is known may leave another as the only unknown one of a peptide
