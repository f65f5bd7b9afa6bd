"""A wide table of quantities: one row a peptide, and a column a sample.

If headings mark the samples (`a1 Intensity`, `Abundance: F1`, `a1.raw`), only those are read.
Otherwise every other column of numbers is a sample. Since almost any table has such columns, it is
then not taken for a wide table if a heading names something else, such as a mass or a score.
"""

from __future__ import annotations

import re
from collections import Counter

from isostore.errors import listing
from isostore.messages import note
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables.columns import charge, code, filled, required, series, text
from isostore.readers.tables.header import Header, Layout, key, top_rows
from isostore.readers.tables.quantities import (
    measurements,
    quantities,
    warn_of_sums,
    without_copies,
)
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "protein": required(text("protein", "Protein.Group", "proteins", "Protein Name")),
    "peptide": filled(
        text(
            "Modified Sequence",
            "Peptide Modified Sequence",
            "peptidoform",
            "peptide",
            "Peptide Sequence",
            "sequence",
        )
    ),
    "charge": charge("charge", "Precursor Charge"),
    "fragment": text("fragment", "Fragment Ion"),
    "product_charge": charge("Product Charge"),
    "channel": code("channel", "Isotope Label Type"),
    "psm": code("psm"),
}

_SAMPLE_HEADINGS = (
    r"(?:intensity|abundance|area)[\s_.:]+(.+)",
    r"(.+?)(?<!maxlfq)[\s_.:]+(?:total[\s_.])?(?:intensity|abundance|area)",
    r"(.+\.(?:raw|d|dia|wiff|mzml|mzxml)(?:\.gz)?)",
)
_NOT_A_SAMPLE = re.compile(
    r"(?<![a-z])(mass|mw|m\W?z|rt|time|ppm|delta|error|\w*score|xcorr|rank|ratio|over|fc|fold|log\w*"
    r"|[pqe]\W?val\w*|p\W?adj|fdr|pep|prob\w*|mean|median|sum|total|sd|se|cv|length|start|end"
    r"|position|count|cleavages|intensity|abundance|area)(?![a-z])"
)
_LONG_HEADINGS = ("run", "sample", "file", "filename", "Raw file", "scan", "spectrum", "contrast")
_ROW_NUMBERS = ("", "x", "id", "row", "index", "unnamed0")
_NUMBER = re.compile(r"[+-]?\d[\d.,\s']*([eE][+-]?\d+)?|#?N/?A|NaN|null", re.IGNORECASE)


def unmarked_columns(source: Source, header: Header) -> dict[int, str]:
    """The columns that are not in the map, and whose first cells are mostly numbers or empty."""
    known = {key(heading) for column in COLUMNS.values() for heading in column.headings}
    below = [r.names for r in top_rows(source) if r.grid == header.grid and r.line > header.line]
    found = {}
    for index, name in enumerate(header.names):
        cells = [row[index] for row in below if index < len(row) and row[index]]
        words = sum(not _NUMBER.fullmatch(cell) and cell != "-" for cell in cells)
        if key(name) not in known and key(name) not in _ROW_NUMBERS and 2 * words <= len(cells):
            found[index] = name
    return found


def unlike_samples(names: list[str]) -> list[str]:
    """The headings that do not sound like a sample's name."""
    return [name for name in names if _NOT_A_SAMPLE.search(name.lower().replace("_", " "))]


def samples_of(source: Source, header: Header) -> dict[int, str]:
    """The samples' columns by position; none if this is no wide table."""
    if header.has(*_LONG_HEADINGS):
        return {}
    for mark in _SAMPLE_HEADINGS:
        if len(found := header.matching(mark)) > 1:
            spell = run_name if mark == _SAMPLE_HEADINGS[-1] else str
            return {index: spell(match[1]) for index, match in found.items()}
    unmarked = unmarked_columns(source, header)
    return unmarked if len(unmarked) > 1 and not unlike_samples(list(unmarked.values())) else {}


def _layout(source: Source) -> Layout:
    return Layout(COLUMNS, lambda header: bool(samples_of(source, header)))


def read(source: Source) -> Batches:
    """One row a peptide and sample."""
    header = _layout(source).header(source)
    samples = samples_of(source, header)
    if twice := [name for name, count in Counter(samples.values()).items() if count > 1]:
        raise source.error(f"several columns are the sample {twice[0]!r}. Rename them.")
    columns = {**COLUMNS, "intensities": series("number", samples)}
    if all(header.keys[index].endswith("totalarea") for index in samples):
        columns["fragment"] = text()  # Skyline repeats a precursor's area on each transition's row
    with open_table(source, header, columns) as table:
        note(
            f"{source.path.name} is read as a wide table, with these {len(samples)} columns as "
            f"samples: {listing(samples.values(), most=30)}."
        )
        rows = measurements(table, read_query("readers/wide"), samples=list(samples.values()))
        if any(header.names[index] != name for index, name in samples.items()):
            rows = without_copies(table, rows)  # marked headings are a tool's
        else:
            warn_of_sums(table, rows, per_line=len(samples))
        yield from quantities(table, rows, spell_run=str)  # sample names are not file names


READERS = [
    Reader(
        "wide quantity table",
        ("quantities",),
        lambda source: _layout(source).recognises(source),
        read,
        is_fallback=True,
    )
]
