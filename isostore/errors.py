"""The errors that isostore raises on purpose. Each message gives the cause and the way out."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike


class IsostoreError(Exception):
    """Base of every error that a user can fix."""


class InputError(IsostoreError):
    """A file cannot be read as what it should be."""

    def __init__(self, path: str | PathLike[str], problem: str) -> None:
        super().__init__(path, problem)
        self.path = path
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}"


class OptionError(IsostoreError):
    """An option has a value that does not exist, or does not suit the data."""


class StoreError(IsostoreError):
    """A store is missing, damaged, too new or not writable."""


class AnalysisError(IsostoreError):
    """A step cannot run on what the store holds."""


class QueryError(IsostoreError):
    """DuckDB refused a user's SQL."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message: `a, b and 3 more`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def nearest(name: str, candidates: Iterable[str]) -> list[str]:
    """The few candidates most like `name`, whatever their letter case."""
    by_lower = {candidate.lower(): candidate for candidate in candidates}
    return [by_lower[hit] for hit in get_close_matches(name.lower(), by_lower, n=3, cutoff=0.3)]


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A count for a message: `1 protein`, `2,000 proteins`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
