"""DuckDB's errors, as short messages that say what to do."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from isostore.errors import QueryError, StoreError, listing, nearest
from isostore.store.definitions import definitions
from isostore.store.session import udf_errors_restored

_UNKNOWN = re.compile(r'Table with name "?([^\s"]+)"? does not exist')
_STORED_FILE = re.compile(r"/data/\w+/(\w+=[^/]*/)*[0-9a-f]{16}\.parquet")
MAX_ERROR_LINES = 8


@contextmanager
def query_errors_explained() -> Iterator[None]:
    """Raise QueryError or StoreError in place of what DuckDB raises."""
    try:
        with udf_errors_restored():
            yield
    except duckdb.Error as error:
        raise _explained(str(error)) from None


def _explained(text: str) -> QueryError | StoreError:
    first_line = text.partition("\n")[0]
    if _STORED_FILE.search(first_line):
        return StoreError(
            f"{first_line}\nA file of the store is missing or damaged: run `isostore check`. "
            "If the store has been open for long, open it again."
        )
    if unknown := _UNKNOWN.search(first_line):
        # DuckDB can suggest only what has been defined so far.
        public = [name for name in definitions() if not name.startswith("_")]
        return QueryError(
            f"There is no table {unknown[1]}. Did you mean "
            f"{listing(nearest(unknown[1], public) or ['runs'])}? SHOW TABLES lists them all."
        )
    lines = text.partition("\n\nAt:")[0].splitlines()  # a UDF's traceback follows "At:"
    return QueryError("\n".join(lines[:MAX_ERROR_LINES]))
