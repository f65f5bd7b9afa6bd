"""Format versions, and the path from each to the next.

A migration turns the manifest of one version into that of the next. It runs in memory whenever an
older store is opened, so a read-only store opens too; the next commit saves the result. No data
file is ever rewritten. A new table or column needs no migration, since the manifest records the
columns of each file.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from isostore.errors import StoreError
from isostore.version import VERSION

FORMAT_VERSION = 2


def _record_columns(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1 did not record a file's columns: all files of a table had the same ones."""
    by_table = json.loads(Path(__file__).with_name("format_1_columns.json").read_bytes())
    numbers = {table: number for number, table in enumerate(by_table)}
    tables = stored["files"]["table"]
    added = {"format_version": [1] * len(tables), "columns": [numbers[table] for table in tables]}
    return stored | {"column_sets": list(by_table.values()), "files": stored["files"] | added}


MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: _record_columns}
"""By the version that each starts from."""


def migrate(root: Path, stored: dict[str, Any]) -> dict[str, Any]:
    """Bring a stored manifest up to today's format, or refuse one from a later release."""
    version = stored["format_version"]
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{root} has format version {version}, which is newer than isostore {VERSION} can "
            f"read (up to {FORMAT_VERSION}). Upgrade isostore; the store has not been touched."
        )
    for older in range(version, FORMAT_VERSION):
        stored = MIGRATIONS[older](stored)
    return stored
