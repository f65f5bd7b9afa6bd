"""From a format's query of matches to the store's `matches`, by the path that XML takes too."""

from __future__ import annotations

from collections.abc import Sequence

from isostore.readers.identifications.matches import to_matches
from isostore.readers.source import Batches
from isostore.readers.tables.table import Table


def matches(table: Table, query: str, fixed: Sequence[str] = (), **parameters: object) -> Batches:
    """The best match of each spectrum. `fixed` has the modifications that the file states once."""
    yield "matches", to_matches(table.source, table.arrow(query, **parameters), fixed=fixed)
