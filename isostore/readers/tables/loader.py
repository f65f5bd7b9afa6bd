"""Load the wanted columns of a file, as text, into the DuckDB table `texts`.

DuckDB reads Parquet and well-formed UTF-8 text itself. Any other file is read row by row in Python,
which either repairs it or names the line at fault.
"""

from __future__ import annotations

import glob
import io
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter
from pathlib import Path

import duckdb
import pyarrow as pa

from isostore.database import Database
from isostore.errors import InputError
from isostore.messages import holding, note
from isostore.readers.source import Source
from isostore.readers.tables.columns import Column
from isostore.readers.tables.encodings import UTF8, encoding_of, lines
from isostore.readers.tables.grids import Row, is_comment
from isostore.readers.tables.header import Header, first_rows
from isostore.sql_text import literal

BATCH_CELLS = 1_000_000
COPY_BYTES = 1 << 20

_READ_CSV = """read_csv(
    $path, auto_detect = false, header = true, columns = $columns, delim = $delimiter,
    quote = '"', escape = '"', null_padding = $pad, compression = 'none', hive_partitioning = false
)"""
_SPLIT_LINES = """(
    SELECT
        string_split(line, $delimiter) AS cells,
        CASE
            WHEN len(cells) < $width OR contains(line, '"') THEN error('not well-formed')
            ELSE array_to_string(cells[$width:], chr(9))
        END AS rest
    FROM read_csv(
        $path, auto_detect = false, header = true, columns = {line: 'VARCHAR'}, delim = chr(1),
        quote = '', escape = '', compression = 'none', hive_partitioning = false
    )
)"""


@dataclass(frozen=True)
class Body:
    """The ways in which a format's rows depart from a plain table's."""

    may_be_short: bool = False
    """Empty cells at the end of a row may be left off."""
    last_repeats: bool = False
    """The last column runs on over further cells. They are joined with tabs."""
    section: Callable[[Iterator[Row]], Iterator[Row]] | None = None
    """Picks the table's rows from all that follow its header, in a file of several tables."""


@dataclass(frozen=True)
class Field:
    """A column of a format's map that the file has, and where."""

    name: str
    column: Column
    indexes: Sequence[int]

    @property
    def is_series(self) -> bool:
        """Whether it is a list of several of the file's columns."""
        return self.column.series is not None

    @property
    def text(self) -> str:
        """Its name in `texts`."""
        return f"{self.name}_text"

    @property
    def value(self) -> str:
        """The name in `texts` of its plain cast to a number, which is NULL where that fails."""
        return f"{self.name}_value"

    def each(self, template: str, cells: str | None = None) -> str:
        """SQL that applies a template with `{}` to its text or to `cells`, item by item."""
        cells = cells or self.text
        if self.is_series:
            return f"list_transform({cells}, lambda item: {template.format('item')})"
        return template.format(cells)


@dataclass(frozen=True)
class Loader:
    """Loads each of `fields`, without the rows that are empty in all of them."""

    source: Source
    header: Header
    fields: Sequence[Field]
    body: Body

    @cached_property
    def indexes(self) -> list[int]:
        """The positions of all wanted columns."""
        return sorted({index for field in self.fields for index in field.indexes})

    def load(self, db: Database) -> None:
        """Fill `texts`, in the file's order."""
        grid = self.header.grid
        if grid.sheet is not None:
            return self._load_by_rows(db)
        with tempfile.TemporaryDirectory(prefix="isostore-") as scratch:
            path = self._plain_file(Path(scratch))
            is_whole = grid.is_parquet or _ends_a_line(path)
            if not self._load_directly(db, path, is_whole):
                self._load_by_rows(db)
        if not is_whole and len(self.header.names) - 1 in self.indexes:
            note(
                f"{self.source.path.name} does not end with a line break. "
                "If it was cut short, its last value is wrong."
            )

    def place(self, row: int) -> str:
        """Where the file has a row of `texts`."""
        wanted = (
            line
            for line, cells in self._rows()
            if any(cells[index].strip() for index in self.indexes)
        )
        with holding():  # loading has already warned of the encoding
            return self.header.grid.place(next(islice(wanted, row, None)))

    def error(self, row: int, problem: str) -> InputError:
        """An error whose text starts with a row's place: `line 12 <problem>`."""
        return self.source.error(f"{self.place(row)} {problem}")

    def _plain_file(self, scratch: Path) -> Path:
        """The file, unzipped by Python, since DuckDB does not notice truncated gzip data."""
        if not self.source.is_gzipped:
            return self.source.path
        with self.source.open() as packed, (scratch / "table").open("wb") as plain:
            shutil.copyfileobj(packed, plain, COPY_BYTES)
        return scratch / "table"

    def _load_directly(self, db: Database, path: Path, is_whole: bool) -> bool:
        """Let DuckDB read the file, if it is well-formed. Returns whether it did."""
        names = [f"c{index}" for index in range(len(self.header.names))]
        arguments: dict[str, object] = {"path": glob.escape(str(path.absolute()))}
        if self.header.grid.is_parquet:
            scan = f"read_parquet($path, hive_partitioning = false) AS file({', '.join(names)})"
        elif self.header.line != 1 or self.body.section or encoding_of(self.source) != UTF8:
            return False
        elif self.body.last_repeats and self.header.names[-1]:
            cells = [f"cells[{n}]" for n in range(1, len(names))] + ["rest"]
            scan = f"(SELECT {', '.join(cells)} FROM {_SPLIT_LINES}) AS file({', '.join(names)})"
            arguments |= {"delimiter": self.header.grid.delimiter, "width": len(names)}
        else:
            scan = _READ_CSV
            arguments["delimiter"] = self.header.grid.delimiter
            arguments["columns"] = dict.fromkeys(names, "VARCHAR")
            arguments["pad"] = self._may_be_short and is_whole
        try:
            db.connection.execute(f"CREATE TABLE texts AS {self._select(scan)}", arguments)
        except (duckdb.Error, UnicodeError):
            return False
        return True

    def _load_by_rows(self, db: Database) -> None:
        names = [f"c{index}" for index in self.indexes]
        empty = pa.table(dict.fromkeys(names, pa.array([], pa.utf8())))
        db.rows(f"CREATE TABLE texts AS {self._select('batch')}", batch=empty)
        rows = map(itemgetter(1), self._rows())
        while batch := list(islice(rows, max(1, BATCH_CELLS // len(self.header.names)))):
            arrays = [pa.array([row[index] for row in batch], pa.utf8()) for index in self.indexes]
            db.rows(f"INSERT INTO texts {self._select('batch')}", batch=pa.table(arrays, names))

    def _select(self, scan: str) -> str:
        """The query of `texts`, over a scan whose columns are c0, c1 and so on."""
        texts, values, present = [], ["*"], []
        for field in self.fields:
            cells = ", ".join(f"c{index}::VARCHAR" for index in field.indexes)
            cells = f"[{cells}]" if field.is_series else self._joined(field) or cells
            texts.append(f"{field.each('trimmed({})', cells)} AS {field.text}")
            present.append(f"list_any_value({field.text})" if field.is_series else field.text)
            if field.column.is_numeric:
                values.append(f"{field.each('try_cast({} AS DOUBLE)')} AS {field.value}")
        return (
            f"SELECT {', '.join(values)} FROM (SELECT {', '.join(texts)} FROM {scan}) "
            f"WHERE coalesce({', '.join(present)}) IS NOT NULL"
        )

    def _joined(self, field: Field) -> str | None:
        """SQL for the one text of a field that is spread over several columns."""
        pattern = None if field.is_series else field.column.several
        found = self.header.matching(pattern) if pattern else {}
        parts = (
            f"{literal(m['name'])} || '@' || nullif(c{i}::VARCHAR, '')" for i, m in found.items()
        )
        return f"concat_ws(';', {', '.join(parts)})" if found else None

    def _rows(self) -> Iterator[Row]:
        """The rows below the header, padded with empty cells to at least its width."""
        width = len(self.header.names)
        named = max(index for index, name in enumerate(self.header.names) if name) + 1
        all_rows = self.header.grid.rows(self.source)
        rows: Iterator[Row] = (row for row in all_rows if row[0] > self.header.line)
        for line, cells in self.body.section(rows) if self.body.section else rows:
            if len(cells) != width or self.body.last_repeats:
                if is_comment(cells):
                    continue
                cells = self._padded(line, cells, named)
            yield line, cells

    def _padded(self, line: int, cells: list[str], named: int) -> list[str]:
        width = len(self.header.names)
        if self.body.last_repeats and len(cells) >= named:
            cells = [*cells[: named - 1], "\t".join(cells[named - 1 :]).strip()]
        if len(cells) < named and not (self._may_be_short and line <= self._whole_lines):
            cause = "If the file is cut short, copy it again; else fill the row up."
        elif any(map(str.strip, cells[width:])):
            cause = "Put quotes around a value that holds the delimiter, such as a decimal comma."
        else:
            return cells + [""] * (width - len(cells))
        raise self.source.error(
            f"{self.header.grid.place(line)} has {len(cells)} cells where the header has {named}: "
            f"{', '.join(cells)[:80]!r}. {cause}"
        )

    @cached_property
    def _may_be_short(self) -> bool:
        """Editors and scripts strip the last cell off every row, where that column is empty."""
        widths = [len(row) for row in first_rows(self.source, self.header)]
        is_stripped = set(widths) == {len(self.header.names) - 1}
        is_wanted = len(self.header.names) - 1 in self.indexes
        return self.body.may_be_short or (is_stripped and (len(widths) > 1 or not is_wanted))

    @cached_property
    def _whole_lines(self) -> int:
        """How many lines have their line break, and so were not cut off."""
        with holding():
            return sum(line.endswith(("\n", "\r")) for line in lines(self.source))


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-4, io.SEEK_END)
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))  # UTF-16 pads with zeros
