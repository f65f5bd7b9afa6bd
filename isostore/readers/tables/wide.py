"""A wide table of quantities: one row a peptide or a protein, and a column a sample.

If headings mark the samples (`a1 Intensity`, `Abundance: F1`, `a1.raw`), only those are read.
Otherwise every other column of numbers is a sample. Since almost any table has such columns, it is
then not taken for a wide table if a heading names something else, such as a mass or a score.
"""

from __future__ import annotations

from functools import partial

from isostore.errors import listing
from isostore.messages import note
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.assays import Assays, matching, other_columns
from isostore.readers.tables.columns import Columns, charge, code, filled, required, text
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.long import DESCRIPTIONS, read_plain

_PROTEIN = ("protein", "Protein.Group", "proteins", "Protein Name")
COLUMNS = {
    "protein": required(text(*_PROTEIN)),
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
    "is_quantitative": text("Quantitative"),
    **DESCRIPTIONS,
}
PROTEIN_COLUMNS = {
    "protein": filled(
        text(*_PROTEIN[:3], "Protein ID", "Protein IDs", "Accession", "pg", "pg.name", _PROTEIN[3])
    ),
    "channel": code("channel"),
    **DESCRIPTIONS,
}

# What follows or precedes the mark may be a statistic of the intensities, and no sample.
_SAMPLE_HEADINGS = (
    r"(?:lfq.intensity)[\s_.:]++(?P<sample>.+)",
    r"(?:intensity|abundance|area)[\s_.:]++"
    r"(?!(?:correlation|coverage|ratio|count|cv|score|rank|normali[sz]ed)(?![a-z]))(?P<sample>.+)",
    r"(?!(?:total|unique|razor|max|mean|median|sum|precursor|reference)[\s_.:]+[a-z]+$)"
    r"(?P<sample>.+?)(?<!maxlfq)(?<!\Wunique)[\s_.:]+(?:total[\s_.])?(?:intensity|abundance|area)",
)
_LONG_HEADINGS = ("run", "sample", "file", "filename", "Raw file", "scan", "spectrum", "contrast")
_FINER_THAN_PROTEINS = (
    *COLUMNS["peptide"].headings,
    *("Annotated Sequence", "Stripped.Sequence", "Precursor.Id", "charge"),
    *("Position", "Site", "Residue", "Amino acid", "Localization prob", "Sequence window"),
)


def samples_of(source: Source, header: Header, columns: Columns) -> Assays:
    """The samples' columns; none if this is no wide table."""
    if header.samples:
        only = source.options.run if len(header.samples) == 1 else None
        return {index: (only or sample, None) for index, sample in header.samples}
    if header.has(*_LONG_HEADINGS):
        return {}
    # LFQ intensities are a protein's. Beside peptides, the plain ones are their own.
    marked = (matching(header, mark) for mark in _SAMPLE_HEADINGS["peptide" in columns :])
    found = next((each for each in marked if len(each) > 1), None)
    found = found or other_columns(columns)(source, header)
    return found if len(found) > 1 else {}


def _layout(columns: Columns, source: Source) -> Layout:
    def accepts(header: Header) -> bool:
        finer = ("peptide",) if "protein" in header.given else _FINER_THAN_PROTEINS
        is_level = "peptide" in columns or not header.has(*finer)
        return is_level and bool(samples_of(source, header, columns))

    return Layout(columns, accepts)


def _recognises(columns: Columns, source: Source) -> bool:
    return _layout(columns, source).recognises(source)


def read(columns: Columns, source: Source) -> Batches:
    """One row a line and sample."""
    header = _layout(columns, source).header(source)
    assays = samples_of(source, header, columns)
    if all(header.keys[index].endswith("totalarea") for index in assays):
        # Skyline repeats a precursor's area on each transition's row.
        columns = {**columns, "fragment": text(), "is_quantitative": text()}
    note(
        f"{source.path.name} is read as a wide table, with these {len(assays)} columns as "
        f"samples: {listing((sample for sample, _ in assays.values()), most=30)}."
    )
    is_marked = any(header.names[index] != sample for index, (sample, _) in assays.items())
    return read_plain(source, header, columns, assays, has_copies=is_marked and not header.samples)


READERS = [
    Reader(
        f"wide {kind} table",
        ("quantities",),
        partial(_recognises, columns),
        partial(read, columns),
        is_fallback=True,
        is_plain=True,
    )
    for kind, columns in (("quantity", COLUMNS), ("protein", PROTEIN_COLUMNS))
]
