"""The input tables of MSstats (Choi et al. 2014) and MSstatsTMT (Huang et al. 2020)."""

from __future__ import annotations

import re

from isostore.chemistry.labels import channel_name
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, code, filled, number, required, text
from isostore.readers.tables.design import design
from isostore.readers.tables.header import Layout
from isostore.readers.tables.measured import drop_copies, measure, quantities, respell
from isostore.readers.tables.plexes import numbered_reporters
from isostore.readers.tables.table import Table, open_table

ANNOTATIONS = {
    "condition": code("Condition"),
    "replicate": code("BioReplicate"),
    "fraction": code("Fraction"),
    "mixture": code("Mixture"),
    "mixture_replicate": code("TechRepMixture"),
    "reporter": code("Channel"),
}
"""The columns that describe the samples. Skyline's reports have some of them too."""

COLUMNS = {
    "protein": required(text("ProteinName")),
    "peptide": filled(text("PeptideModifiedSequence", "PeptideSequence")),
    "charge": charge("PrecursorCharge", "Charge"),
    "ion": text("FragmentIon"),
    "product_charge": charge("ProductCharge"),
    "isotope": text("IsotopeLabelType"),
    "psm": code("PSM"),
    "run": filled(code("Reference", "Run")),  # OpenMS numbers the runs, and names their files
    "intensity": required(number("Intensity")),
    **ANNOTATIONS,
}
LAYOUT = Layout(COLUMNS)


def read(source: Source) -> Batches:
    """The intensities, and the design that their rows repeat."""
    header = LAYOUT.header(source)
    # In OpenMS' table for MSstatsTMT, `Reference` names a spectrum.
    columns = {**COLUMNS, "run": filled(code("Run"))} if header.has("Channel") else COLUMNS
    with open_table(source, header, columns) as table:
        yield from implied_design(table)
        measure(table, "msstats", is_labelled=has_heavy(table))
        drop_copies(table)
        yield from quantities(table)


def has_heavy(table: Table) -> bool:
    """Whether the column `isotope` means a label. Label-free reports call everything light."""
    return any(channel_name(name) != "light" for name in table.distinct("isotope"))


def implied_design(table: Table) -> Batches:
    """The design, if conditions are filled in. Also offers queries the table `reporter_names`."""
    given = table.distinct("reporter")
    numbers = {
        name: int(found[1])
        for name in given
        if (found := re.fullmatch(r"(?i)(?:channel)?[ ._]?(\d\d?)", name))
    }
    channels = numbered_reporters(table.source, set(numbers.values())) if numbers else {}
    respell(table, "reporter_names", given, lambda name: channels.get(numbers.get(name, -1), name))
    if table.distinct("condition"):
        yield from design(table, "msstats_design")


READERS = [
    Reader(
        "MSstats table", ("quantities", "design"), LAYOUT.recognises, read, gives_way=("design",)
    )
]
