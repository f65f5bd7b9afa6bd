"""Recognise a run's name in the different spellings that files give it."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from isostore.readers.source import run_name


def run_key(name: str) -> str:
    """A run's name without folders, extensions, letter case or Unicode's variants."""
    return unicodedata.normalize("NFC", run_name(name)).casefold()


class RunNames:
    """A set of names that can be searched by any spelling."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._by_key: dict[str, list[str]] = defaultdict(list)
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        """Add a name."""
        if name not in self._by_key[run_key(name)]:
            self._by_key[run_key(name)].append(name)

    def find(self, spelling: str) -> str | None:
        """The name spelled exactly so, else the only one with the same key, else None."""
        alike = self._by_key.get(run_key(spelling), [])
        if spelling in alike:
            return spelling
        return alike[0] if len(alike) == 1 else None
