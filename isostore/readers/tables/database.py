"""The private DuckDB database in which one file is read."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

BATCH_ROWS = 500_000
MEMORY_LIMIT = "1GB"
"""What DuckDB may hold of a table before it spills to the temporary folder."""


@contextmanager
def connect() -> Iterator[tuple[duckdb.DuckDBPyConnection, Path]]:
    """A database with the macros of sql/readers, and a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="isostore-") as scratch:
        settings: dict[str, Any] = {
            "temp_directory": scratch,
            "memory_limit": MEMORY_LIMIT,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=settings) as db:
            db.execute("SET enable_progress_bar = false")
            db.execute(_sql("macros"))
            yield db, Path(scratch)


@cache
def _sql(name: str) -> str:
    return (files("isostore.sql") / "readers" / f"{name}.sql").read_text(encoding="utf-8")


class Database:
    """Runs queries. A `query` is the name of a file in sql/readers."""

    def __init__(self, db: duckdb.DuckDBPyConnection) -> None:
        self.db = db

    def ask(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        """The small result of a statement."""
        return self.db.execute(sql, parameters).fetchall()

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
        sql = f'SELECT DISTINCT "{name}" FROM {table} WHERE "{name}" IS NOT NULL ORDER BY 1'
        return self.db.sql(sql).to_arrow_table().column(0).to_pylist()
