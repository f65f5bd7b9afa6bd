"""Find the columns that hold a table's intensities, each with its sample and channel."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from isostore.readers.source import Source, run_name
from isostore.readers.tables.columns import Columns
from isostore.readers.tables.header import Header, first_rows, key

Assays = dict[int, tuple[str | None, str | None]]
"""By position, the sample and the channel of each column, where its heading names them. A channel
`#3` is the third reporter by mass, and a small number is a label's mass shift."""

Finder = Callable[[Source, Header], Assays]

FILE_HEADING = r"(?P<sample>.+\.(?:raw|d|dia|wiff|mzml|mzxml)(?:\.gz)?)"

_NOT_A_SAMPLE = re.compile(
    r"(?<![a-z])(mass|mw|m\W?z|rt|time|ppm|delta|error|\w*score|xcorr|rank|ratio|over|fc|fold|log\w*"
    r"|[pqe]\W?val\w*|p\W?adj|fdr|pep|prob\w*|mean|median|sum|total|sd|se|cv|length|start|end"
    r"|position|count|cleavages|intensity|abundance|area|peptides|psms|sequences|coverage|kda)"
    r"(?![a-z])|^#"
)
_ROW_NUMBERS = ("", "x", "id", "row", "index", "unnamed0")
_NUMBER = re.compile(r"[+-]?\d[\d.,\s']*([eE][+-]?\d+)?|#?N/?A|NaN|null|-|Filtered", re.I)


def matching(header: Header, pattern: str) -> Assays:
    """The columns that match a pattern with any of the groups `sample`, `channel` and `number`.

    A space in it is also a dot, or an underscore if the headings have neither. Totals beside the
    samples' columns are left out.
    """
    assays: Assays = {}
    space = "[ .]" if re.search("[ .]", "".join(header.names)) else "_"
    for index, match in header.matching(pattern.replace(" ", space)).items():
        parts = match.groupdict()
        number = parts.get("number")
        assays[index] = parts.get("sample"), f"#{number}" if number else parts.get("channel")
    return {index: assay for index, assay in assays.items() if assay[0]} or assays


def headed(*patterns: str) -> Finder:
    """Finds the columns of the first pattern that has values. Tools write unused kinds as zeros."""

    def find(source: Source, header: Header) -> Assays:
        kinds = [assays for pattern in patterns if (assays := matching(header, pattern))]
        filled = (assays for assays in kinds if has_values(source, header, assays))
        return next(filled, kinds[0] if kinds else {})

    return find


def has_values(source: Source, header: Header, indexes: Iterable[int]) -> bool:
    """Whether some columns have a number other than zero in the table's first rows."""
    rows = first_rows(source, header)
    return any(re.search("[1-9]", "".join(row[i : i + 1])) for i in indexes for row in rows)


def as_runs(assays: Assays) -> Assays:
    """The same columns, where their headings name files."""
    return {index: (name and run_name(name), channel) for index, (name, channel) in assays.items()}


def unmarked_columns(source: Source, header: Header, known: Columns) -> dict[int, str]:
    """The columns that are not in a map, and whose first cells are mostly numbers or empty."""
    skipped = {key(heading) for column in known.values() for heading in column.headings}
    skipped |= {*_ROW_NUMBERS, *map(key, header.given)}
    rows = first_rows(source, header)
    found = {}
    for index, name in enumerate(header.names):
        cells = [row[index] for row in rows if index < len(row) and row[index]]
        words = sum(not _NUMBER.fullmatch(cell) for cell in cells)
        if key(name) not in skipped and 2 * words <= len(cells):
            found[index] = name
    return found


def unlike_samples(names: Iterable[str]) -> list[str]:
    """The headings that do not sound like a sample's name."""
    return [name for name in names if _NOT_A_SAMPLE.search(name.lower().replace("_", " "))]


def other_columns(known: Columns) -> Finder:
    """Finds the columns that are headed by files, else all unknown ones if they can be samples."""

    def find(source: Source, header: Header) -> Assays:
        if files := matching(header, FILE_HEADING):
            return as_runs(files)
        names = unmarked_columns(source, header, known)
        return {} if unlike_samples(names.values()) else {i: (names[i], None) for i in names}

    return find
