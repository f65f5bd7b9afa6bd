"""FragPipe's psm.tsv, as Philosopher writes it (da Veiga Leprevost et al. 2020)."""

from __future__ import annotations

from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, filled, flag, number, required, text
from isostore.readers.tables.header import Layout
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "spectrum": filled(text("Spectrum")),
    "sequence": filled(text("Peptide")),
    "modifications": required(text("Assigned Modifications")),
    "charge": filled(charge("Charge")),
    "rt_s": number("Retention"),
    "mobility": number("Ion Mobility"),
    "observed_mz": number("Observed M/Z", "Original Experimental M/Z", "Experimental M/Z"),
    "calculated_mass": number("Calculated Peptide Mass", "Peptide Mass"),
    "protein": filled(text("Protein")),
    "other_proteins": text("Mapped Proteins"),
    "is_decoy": flag("Is Decoy"),
    "hyperscore": number("Hyperscore"),
    "probability": number("Probability", "PeptideProphet Probability"),
    "q_value": number("Qvalue"),
}
LAYOUT = Layout(COLUMNS)

_MODIFICATION = r"(\d+[A-Z]|[NCnc](?:-term)?)\((-?\d+(?:\.\d+)?)\)"
"""A site and a mass: `4C(57.0214)`, `N-term(42.0106)`."""


def read(source: Source) -> Batches:
    """The PSMs. Their fixed modifications are among the assigned ones."""
    with open_table(source, LAYOUT.header(source), COLUMNS, Body(may_be_short=True)) as table:
        table.refuse(
            "NOT regexp_full_match(modifications, $pattern)",
            "has assigned modifications that are not like 4C(57.0214). Export it again.",
            pattern=rf"({_MODIFICATION},?\s*)+",
        )
        psms = table.arrow(read_query("readers/fragpipe"), pattern=_MODIFICATION)
    yield "matches", to_matches(source, psms)


READERS = [Reader("FragPipe psm.tsv", ("matches",), LAYOUT.recognises, read, COLUMNS)]
