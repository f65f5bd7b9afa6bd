"""`catalog.duckdb`: a store's tables, and the views that need no UDF, for any DuckDB client.

It holds no data, only views over the Parquet files. DuckDB resolves relative paths against the
client's working directory, so the views name the store's folder in full, and the catalog is
rebuilt when isostore finds that the store has moved.
"""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from isostore import messages
from isostore.database import connect
from isostore.store import layout, views
from isostore.store.definitions import definitions, with_dependencies
from isostore.store.manifest import digest
from isostore.store.snapshot import Snapshot
from isostore.udfs import udf_modules

OLDEST_CLIENT = "v1.4.0"
_IF_FOR_OLD_CLIENTS = 'CREATE MACRO "if"(test, a, b) AS CASE WHEN test THEN a ELSE b END'


def _state(snapshot: Snapshot) -> str:
    """What a catalog depends on: the commit, this release's definitions, and the store's path."""
    release = digest([definition.text for definition in definitions().values()])
    return f"{snapshot.manifest.generation}-{release} {snapshot.root}"


def _stored_state(root: Path) -> str:
    with suppress(OSError, ValueError):
        if (root / layout.CATALOG).exists():
            return (root / layout.CATALOG_STATE).read_text(encoding="utf-8")
    return ""


def is_here(root: Path) -> bool:
    """Whether there is a catalog, built for the store's present path."""
    return _stored_state(root).partition(" ")[2] == str(root)


def is_current(snapshot: Snapshot) -> bool:
    """Whether the catalog shows this state of the store, at its present path."""
    return _stored_state(snapshot.root) == _state(snapshot)


def rebuild(snapshot: Snapshot) -> None:
    """Build the catalog beside the old one and rename it, so that no open client is in the way.

    The store is whole without it, so a failure is only a warning.
    """
    path = snapshot.root / layout.CATALOG
    draft = layout.temporary_twin(path)
    try:
        of_no_store = _statements(None)
        own = [text for text in _statements(snapshot) if text not in of_no_store]
        draft.write_bytes(_built(own, onto=_blank(of_no_store)))
        layout.sync(draft)
        # A client that wrote to the old catalog leaves a log that does not fit the new one.
        path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
        draft.replace(path)
        layout.replace_text(snapshot.root / layout.CATALOG_STATE, _state(snapshot))
    except (OSError, duckdb.Error) as error:
        messages.warn(f"Could not refresh {path}: {error}. `isostore check` rebuilds it.")
    finally:
        draft.unlink(missing_ok=True)


@lru_cache(maxsize=1)
def _blank(statements: tuple[str, ...]) -> bytes:
    """The catalog with empty tables. It is most of the work, so a process builds it once."""
    return _built(statements)


def _built(statements: Sequence[str], onto: bytes | None = None) -> bytes:
    # Built outside the store, as DuckDB cannot write under a path that holds a question mark.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, layout.CATALOG)
        if onto:
            path.write_bytes(onto)
        with connect(path, storage_compatibility_version=OLDEST_CLIENT) as connection:
            connection.execute(";\n".join(["BEGIN", *statements, "COMMIT"]))
        return path.read_bytes()


def _statements(snapshot: Snapshot | None) -> tuple[str, ...]:
    stores, folder = [], None
    if snapshot is not None:
        stores = views.members(snapshot, ())
        folder = f"coalesce(getvariable('store')::VARCHAR, {views.folder_sql(snapshot)})"
    statements = ["CREATE SCHEMA history", _IF_FOR_OLD_CLIENTS]
    for definition in with_dependencies(_public_names_without_udfs()):
        if definition.kind == "tables":
            statements.append(views.table_view(definition, stores, folder=folder))
        else:
            statements.append(definition.text + "\n")
        if definition.is_result:
            statements.append(views.table_view(definition, stores, history=True, folder=folder))
    return tuple(statements)


def _public_names_without_udfs() -> list[str]:
    needs_python = set(udf_modules())
    for definition in with_dependencies(definitions()):
        if definition.mentions & needs_python:
            needs_python.add(definition.name)
    return [name for name in definitions() if name not in needs_python and name[0] != "_"]
