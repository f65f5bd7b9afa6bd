"""Find the row that names a format's columns, below any title and under any delimiter."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path

from isostore.readers.source import ReadOptions, Source
from isostore.readers.tables.columns import Columns
from isostore.readers.tables.grids import Grid, grids
from isostore.readers.tables.renaming import name_pairs, renamed

TITLE_ROWS = 30
"""How far down a header is looked for, in rows that are not blank."""


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """A heading as it is compared: `qvalue` for `Q.Value`, `q-value` and `Q Value`.

    `# Proteins`, which R turns into `X..Proteins`, is `Number of Proteins` and not `Proteins`.
    """
    heading = re.sub(r"^(#|X\.\.)(?=.*s$)", "number of", heading)
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


@dataclass(frozen=True)
class Header:
    """A row near the top of a file, seen as the names of its columns."""

    grid: Grid
    line: int
    names: tuple[str, ...]
    given: frozenset[str] = frozenset()
    """The names that come from --columns."""
    samples: tuple[tuple[int, str], ...] = ()
    """The position and sample of each column that --columns names as a wide table's."""

    @cached_property
    def keys(self) -> list[str]:
        """The `key` of each name."""
        return [key(name) for name in self.names]

    def indexes(self, *headings: str) -> list[int]:
        """The positions of the first of these headings that the row has. It may be repeated."""
        for heading in sorted(headings, key=lambda heading: heading not in self.given):
            if (wanted := key(heading)) in self.keys:
                alike = [index for index, name in enumerate(self.keys) if name == wanted]
                exact = [i for i in alike if self.names[i].casefold() == heading.casefold()]
                return exact or alike  # `decoy` is not `_decoy`, in a table that has both
        return []

    def has(self, *headings: str) -> bool:
        """Whether the row has any of these headings."""
        return bool(self.indexes(*headings))

    def matching(self, pattern: str) -> dict[int, re.Match[str]]:
        """The names that match a pattern in full, in any letter case, by position."""
        found = (re.fullmatch(pattern, name, re.IGNORECASE) for name in self.names)
        return {index: match for index, match in enumerate(found) if match}

    def lacks(self, columns: Columns) -> list[tuple[str, ...]]:
        """The headings of each required column that the row does not name."""
        needed = (column.headings for column in columns.values() if column.is_required)
        return [headings for headings in needed if not self.has(*headings)]


def top_rows(source: Source, depth: int = TITLE_ROWS) -> list[Header]:
    """Each row that may be a header, once for each way to cut the file into cells."""
    status = source.path.stat()
    version = (status.st_ino, status.st_size, status.st_mtime_ns, source.head)
    return _top_rows(source.path, version, source.options.encoding, source.options.columns, depth)


def first_rows(source: Source, header: Header) -> list[tuple[str, ...]]:
    """The cells of the few rows below a header that `top_rows` has seen."""
    rows = top_rows(source)
    return [row.names for row in rows if row.grid == header.grid and row.line > header.line]


@lru_cache(maxsize=4)  # every table reader asks about the same file in turn
def _top_rows(
    path: Path, version: object, encoding: str | None, columns: tuple[str, ...], depth: int
) -> list[Header]:
    source = Source(path, ReadOptions(encoding=encoding))
    found = []
    for grid in grids(source):
        rows = list(islice(grid.rows(source, quiet=True), 1 if grid.is_parquet else depth))
        if _has_row_numbers([cells for _, cells in rows]):
            rows[0][1].insert(0, "")
        found += [Header(grid, line, tuple(map(str.strip, cells))) for line, cells in rows]
    pairs = name_pairs(columns)
    return [renamed(header, pairs) for header in found] if pairs else found


def _has_row_numbers(rows: list[list[str]]) -> bool:
    """Whether the rows are numbered in a column without a heading, as R's write.table does it."""
    numbers = {row[0] for row in rows[1:] if len(row) == len(rows[0]) + 1 and row[0].isdigit()}
    return len(numbers) == len(rows) - 1 > 1 and len(rows[0]) > 1 and any(r[-1] for r in rows[1:])


@dataclass(frozen=True)
class Layout:
    """What the header of one format looks like."""

    columns: Columns
    accepts: Callable[[Header], bool] = lambda header: True
    """A further test of a row that has the required columns."""

    def fits(self, header: Header) -> bool:
        """Whether a row is this format's header."""
        return not header.lacks(self.columns) and self.accepts(header)

    def recognises(self, source: Source) -> bool:
        """Whether the file has this format's header."""
        return any(map(self.fits, top_rows(source)))

    def header(self, source: Source, depth: int = TITLE_ROWS) -> Header:
        """The header of a file of this format."""
        found = [header for header in top_rows(source, depth) if self.fits(header)]
        if not found:
            raise source.error("the row of column names is missing. Export the table again.")
        sheets = list(dict.fromkeys(header.grid.sheet for header in found))
        if len(sheets) > 1:
            raise source.error(
                f"sheets {sheets[0]!r} and {sheets[1]!r} hold the same kind of table. "
                "Save each one that you want as a file of its own."
            )
        return min(found, key=lambda header: header.line)
