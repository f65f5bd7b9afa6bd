"""A query's rows as CSV, TSV, JSON or Parquet."""

from __future__ import annotations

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

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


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
            starts = ", ".join(map(literal, _FORMULA_START))
            is_formula = f"left({value}, 1) IN ({starts}) AND TRY_CAST({value} AS DOUBLE) IS NULL"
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
    try:
        float(text)
    except ValueError:
        return f"'{text}" if text.startswith(_FORMULA_START) else text
    return text
