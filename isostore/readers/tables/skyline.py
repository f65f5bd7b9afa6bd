"""Skyline's reports of peak areas (MacLean et al. 2010): one row a transition and replicate."""

from __future__ import annotations

from isostore.messages import warn
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, filled, flag, required, series, text
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.measured import drop_copies, measure, quantities
from isostore.readers.tables.msstats import ANNOTATIONS, has_heavy, implied_design
from isostore.readers.tables.table import open_table

COLUMNS = {
    "protein": required(text("Protein Name", "Protein")),
    "peptide": filled(
        text(
            "Peptide Modified Sequence Unimod Ids",
            "Peptide Modified Sequence Monoisotopic Masses",
            "Peptide Modified Sequence",
            "Modified Sequence",
            "Peptide Sequence",
            "Peptide",
        )
    ),
    "run": required(text("File Name", "Replicate Name", "Replicate")),
    "replicate_name": text("Replicate Name"),
    "charge": charge("Precursor Charge"),
    "ion": text("Fragment Ion"),
    "product_charge": charge("Product Charge"),
    "isotope": text("Isotope Label Type"),
    "is_decoy": flag("Is Decoy"),
    "is_truncated": flag("Truncated"),
    **ANNOTATIONS,
}


def _areas(header: Header) -> dict[int, str | None]:
    """The columns of areas, each with its channel if the report is pivoted by isotope label."""
    for area in ("Area", "Total[ ._]?Area"):
        if found := header.matching(rf"(?:(light|medium|heavy)[ ._]?)?{area}"):
            return {index: match[1] for index, match in found.items()}
    return {}


LAYOUT = Layout(COLUMNS, lambda header: bool(_areas(header)))


def read(source: Source) -> Batches:
    """The areas, and the design if the report has conditions."""
    header = LAYOUT.header(source)
    areas = _areas(header)
    columns = {**COLUMNS, "intensities": series("number", areas)}
    if is_total := "total" in header.keys[min(areas)]:  # a precursor's, on each transition's row
        columns["ion"] = text()
    with open_table(source, header, columns) as table:
        if (row := table.first_row("is_truncated AND intensities[1] > 0")) is not None:
            warn(
                f"{source.path.name}: Skyline marks some peaks as truncated, first on "
                f"{table.place(row)}. Their areas are kept, but may be too small."
            )
        # A .wiff file holds several runs, which only their replicates' names tell apart.
        if table.rows("skyline_shared_files"):
            table.ask("ALTER VIEW cells RENAME TO by_file")
            table.create("cells", "skyline_by_replicate")
        yield from implied_design(table)
        channels = list(areas.values())
        is_labelled = len(channels) > 1 or has_heavy(table)
        measure(table, "skyline", channels=channels, is_labelled=is_labelled)
        if is_total or table.has("ion"):  # otherwise equal areas are those of unnamed transitions
            drop_copies(table)
        yield from quantities(table)


READERS = [
    Reader(
        "Skyline report", ("quantities", "design"), LAYOUT.recognises, read, gives_way=("design",)
    )
]
