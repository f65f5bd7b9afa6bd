"""A file's table in DuckDB: the view `cells`, with a format's columns typed and checked.

`cells` also has `row`, which counts from 0 in the file's order.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import duckdb

from isostore.messages import note
from isostore.readers.source import Source
from isostore.readers.tables.cells import make_cells
from isostore.readers.tables.columns import Column, Columns
from isostore.readers.tables.database import Database, connect
from isostore.readers.tables.header import Header
from isostore.readers.tables.loading import Body, Field, Loader


class Table(Database):
    """A database that holds a file's table, and knows where each row came from."""

    def __init__(self, db: duckdb.DuckDBPyConnection, loader: Loader) -> None:
        super().__init__(db)
        self.source = loader.source
        self.place = loader.place
        self.error = loader.error
        self._names = {field.name for field in loader.fields}

    def has(self, name: str) -> bool:
        """Whether the file has a column of the map."""
        return name in self._names

    def first_row(self, condition: str, *parameters: object) -> int | None:
        """The first row of `cells` that meets a condition."""
        return self.ask(f"SELECT min(row) FROM cells WHERE {condition}", *parameters)[0][0]

    def refuse(self, condition: str, problem: str, *parameters: object) -> None:
        """Raise `line 12 <problem>` for the first row of `cells` that meets a condition."""
        if (row := self.first_row(condition, *parameters)) is not None:
            raise self.error(row, problem)


@contextmanager
def open_table(
    source: Source, header: Header, columns: Columns, body: Body | None = None
) -> Iterator[Table]:
    """Load and check the columns of the table under `header`."""
    fields = [
        Field(name, column, indexes)
        for name, column in columns.items()
        if (indexes := _locate(source, header, column))
    ]
    loader = Loader(source, header, fields, body or Body())
    with connect() as (db, scratch):
        table = Table(db, loader)
        loader.load(db, scratch)
        make_cells(table, loader, columns)
        if header.grid.sheet is not None:
            note(f"{source.path.name}: read sheet {header.grid.sheet!r}.")
        yield table


def _locate(source: Source, header: Header, column: Column) -> Sequence[int]:
    if column.series is not None:
        return column.series
    indexes = header.indexes(*column.headings)
    if len(indexes) > 1:
        first, second = (f"{index + 1} ({header.names[index]!r})" for index in indexes[:2])
        raise source.error(
            f"columns {first} and {second} have the same name. Remove or rename one."
        )
    return indexes
