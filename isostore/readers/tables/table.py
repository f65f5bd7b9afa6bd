"""A file's table in DuckDB: the view `cells`, with a format's columns typed and checked.

`cells` also has `row`, which counts from 0 in the file's order.
"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from isostore.errors import InputError
from isostore.messages import note
from isostore.readers.source import Source
from isostore.readers.tables.columns import Column, Columns
from isostore.readers.tables.decimals import decimal_mark
from isostore.readers.tables.header import Header
from isostore.readers.tables.loading import Body, Loader

BATCH_ROWS = 500_000
MEMORY_LIMIT = "1GB"
"""What DuckDB may hold of a table before it spills to the temporary folder."""

_EXPECTED = {"whole": "a whole number", "charge": "a charge", "flag": "true or false"}


@contextmanager
def open_table(
    source: Source, header: Header, columns: Columns, body: Body | None = None
) -> Iterator[Table]:
    """Load and check the columns of the table under `header`."""
    with tempfile.TemporaryDirectory(prefix="isostore-") as scratch:
        settings: dict[str, Any] = {
            "temp_directory": scratch,
            "memory_limit": MEMORY_LIMIT,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=settings) as db:
            db.execute("SET enable_progress_bar = false")
            db.execute(_sql("macros"))
            table = Table(db, source, header, columns, body or Body())
            table.load(Path(scratch))
            yield table


@cache
def _sql(name: str) -> str:
    return (files("isostore.sql") / "readers" / f"{name}.sql").read_text(encoding="utf-8")


class Table:
    """A loaded table. Its methods take the name of a query in sql/readers, and its parameters."""

    def __init__(
        self,
        db: duckdb.DuckDBPyConnection,
        source: Source,
        header: Header,
        columns: Columns,
        body: Body,
    ) -> None:
        self.db = db
        self.source = source
        self.header = header
        self._columns = columns
        found = {name: self._locate(column) for name, column in columns.items()}
        self._indexes = {name: index for name, index in found.items() if index is not None}
        self._loader = Loader(source, header, sorted(set(self._indexes.values())), body)

    def has(self, name: str) -> bool:
        """Whether the file has a column of the map."""
        return name in self._indexes

    def heading(self, name: str) -> str:
        """What the file calls a column of the map."""
        return self.header.names[self._indexes[name]]

    def create(self, table: str, query: str, **parameters: object) -> None:
        """Keep a query's result under a name."""
        self.db.execute(f"CREATE OR REPLACE TABLE {table} AS\n{_sql(query)}", parameters)

    def insert(self, table: str, query: str, **parameters: object) -> None:
        """Add a query's result to a table, by column name."""
        self.db.execute(f"INSERT INTO {table} BY NAME\n{_sql(query)}", parameters)

    def rows(self, query: str, **parameters: object) -> list[tuple[Any, ...]]:
        """A query's small result."""
        return self.db.execute(_sql(query), parameters).fetchall()

    def arrow(self, query: str, **parameters: object) -> pa.Table:
        """A query's result, whole."""
        return self.db.sql(_sql(query), params=parameters).to_arrow_table()

    def batches(self, query: str, **parameters: object) -> Iterator[pa.RecordBatch]:
        """A query's result, in parts."""
        yield from self.db.sql(_sql(query), params=parameters).to_arrow_reader(BATCH_ROWS)

    def distinct(self, name: str, table: str = "cells") -> list[Any]:
        """The values of a column, in order, without NULL."""
        query = f'SELECT DISTINCT "{name}" FROM {table} WHERE "{name}" IS NOT NULL ORDER BY 1'
        return self.db.sql(query).to_arrow_table().column(0).to_pylist()

    def first_row(self, condition: str, *parameters: object) -> int | None:
        """The first row of `cells` that meets a condition."""
        query = f"SELECT min(row) FROM cells WHERE {condition}"
        return self.db.execute(query, parameters).fetchall()[0][0]

    def place(self, row: int) -> str:
        """Where a user finds a row of `cells`: `line 12`."""
        return self._loader.place(row)

    def error(self, row: int, problem: str) -> InputError:
        """An error whose text starts with a row's place: `line 12 <problem>`."""
        return self.source.error(f"{self.place(row)} {problem}")

    def load(self, scratch: Path) -> None:
        """Read the file, and make `cells`."""
        self._loader.load(self.db, scratch)
        if not self.db.execute("FROM texts LIMIT 1").fetchall():
            raise self.source.error("the table has a header but no rows. Export it again.")
        decimal = self._decimal_mark()
        typed = ", ".join(f'{self._typed(name, decimal)} AS "{name}"' for name in self._columns)
        self.db.execute(f"CREATE VIEW cells AS SELECT rowid AS row, {typed} FROM texts")
        self._refuse_totals()
        self._check_cells(decimal)
        if self.header.grid.sheet is not None:
            note(f"{self.source.path.name}: read sheet {self.header.grid.sheet!r}.")

    def _locate(self, column: Column) -> int | None:
        if column.index is not None:
            return column.index
        indexes = self.header.indexes(*column.headings)
        if len(indexes) > 1:
            first, second = (f"{n + 1} ({self.header.names[n]!r})" for n in indexes[:2])
            raise self.source.error(
                f"columns {first} and {second} have the same name. Remove or rename one."
            )
        return indexes[0] if indexes else None

    def _text(self, name: str) -> str:
        """SQL for a column's text; for a charge, without its plus sign."""
        cell = f"c{self._indexes[name]}" if self.has(name) else "NULL::VARCHAR"
        return f"rtrim({cell}, '+')" if self._columns[name].kind == "charge" else cell

    def _typed(self, name: str, decimal: str) -> str:
        """SQL for a column's values, by the macro of its kind."""
        column, cell = self._columns[name], self._text(name)
        if column.kind == "flag" and not self.has(name):
            return "NULL::BOOLEAN"
        if column.is_numeric:
            cell = f"with_point({cell})" if decimal == "." else f"with_comma({cell})"
        elif not column.is_filled:  # a sample may well be called NA
            cell = f"unless_missing({cell})"
        return f"as_{column.kind}({cell})"

    def _decimal_mark(self) -> str:
        names = [name for name in self._indexes if self._columns[name].is_numeric]
        if not names:
            return "."
        parts = (
            f"SELECT rowid AS row, '{name}' AS name, {self._text(name)} AS text FROM texts"
            for name in names
        )
        self.db.execute(f"CREATE VIEW numbers AS {' UNION ALL '.join(parts)}")
        given, delimiter = self.source.options.decimal, self.header.grid.delimiter
        if given != "," and delimiter != ";" and not self.rows("odd_number"):
            return "."
        examples = {style: example for style, *example in self.rows("number_styles")}

        def show(style: str) -> str:
            row, name, text = examples[style]
            return f"{self.place(row)} has {text!r} under {self.heading(name)!r}"

        return decimal_mark(self.source, delimiter, examples.keys(), show)

    def _refuse_totals(self) -> None:
        """Refuse a last row that has only the word Total and numbers."""
        last = "SELECT rowid, * FROM texts WHERE rowid = (SELECT count(*) - 1 FROM texts)"
        [(row, *texts)] = self.db.execute(last).fetchall()
        cells = [text.casefold() for text in texts if text]
        words = [cell for cell in cells if re.search(r"[^\d\s.,'e+-]", cell)]
        if len(cells) > 1 and words in (["total"], ["totals"], ["grand total"], ["sum"]):
            raise self.error(row, "looks like a row of totals. Delete it, or give it another name.")

    def _check_cells(self, decimal: str) -> None:
        """Refuse the first empty cell that must be filled, and any value of the wrong kind."""
        for name, index in self._indexes.items():
            column = self._columns[name]
            if not column.is_filled and column.kind not in _EXPECTED:
                continue
            is_given = "true" if column.is_filled else f"NOT is_missing(c{index})"
            if column.kind == "charge" and not column.is_filled:
                is_given += f" AND try_cast(c{index} AS DOUBLE) IS DISTINCT FROM 0"
            is_wrong = f"{self._typed(name, decimal)} IS NULL AND {is_given}"
            query = f"SELECT rowid, c{index} FROM texts WHERE {is_wrong} ORDER BY rowid LIMIT 1"
            for row, value in self.db.execute(query).fetchall():
                heading, expected = self.heading(name), _EXPECTED.get(column.kind, "a number")
                if value is None:
                    raise self.error(row, f"has no {heading!r}. Fill it in, or delete the row.")
                raise self.error(
                    row, f"has {value!r} under {heading!r}, which is not {expected}. Correct it."
                )
