"""A query's rows as CSV, TSV, JSON or Parquet."""

from __future__ import annotations

import re
from pathlib import Path

from isostore.database import Relation
from isostore.outputs.files import replacing
from isostore.sql_text import literal, quoted

FORMATS = {
    "csv": "FORMAT csv, HEADER",
    "tsv": "FORMAT csv, HEADER, DELIMITER '\t'",
    "json": "FORMAT json, ARRAY",
    "parquet": "FORMAT parquet, COMPRESSION zstd",
}

_FORMULA = r"(?i)^(?:[+-](?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|nan)$|([-=+@\t\r]))"
"""Captures the first character of text that a spreadsheet would run, which a signed number is not.
DuckDB applies it to whole columns, and Python to single cells."""


def write_table(rows: Relation, path: Path, format: str, *, for_spreadsheets: bool = True) -> None:
    """Write rows to a file.

    In CSV and TSV `for_spreadsheets`, text that would be run as a formula gets an apostrophe in
    front, which makes a spreadsheet show it as text.
    """
    is_guarded = for_spreadsheets and format in ("csv", "tsv")
    columns = []
    for position, (name, kind) in enumerate(zip(rows.columns, rows.types, strict=True), 1):
        value = f"#{position}"
        if is_guarded and str(kind) == "VARCHAR":
            # Text from `A` on cannot match, and the comparison is far quicker than the pattern.
            is_formula = f"{value} < 'A' AND regexp_extract({value}, {literal(_FORMULA)}, 1) <> ''"
            value = f"CASE WHEN {is_formula} THEN '''' || {value} ELSE {value} END"
        elif format == "json" and str(kind) in ("DOUBLE", "FLOAT"):
            value = f"CASE WHEN isfinite({value}) THEN {value} END"  # JSON has no NaN
        header = as_text(name) if is_guarded else name
        columns.append(f"{value} AS {quoted(header)}")
    with replacing(path) as draft:
        options = f"{FORMATS[format]}, USE_TMP_FILE false"
        copy = f"COPY (SELECT {', '.join(columns)} FROM _rows) TO {literal(str(draft))} ({options})"
        rows.query("_rows", copy)


def as_text(text: str) -> str:
    """A cell that no spreadsheet will run as a formula. Numbers are left as they are."""
    match = re.match(_FORMULA, text, re.ASCII)
    return f"'{text}" if match and match[1] else text
