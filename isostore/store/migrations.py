"""Format versions, and the path from each to the next.

A migration turns the manifest of one version into that of the next. It runs in memory whenever an
older store is opened, so a read-only store opens too; the next commit saves the result.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from isostore.errors import StoreError
from isostore.version import VERSION

FORMAT_VERSION = 1

MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}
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
