"""DIA-NN's main report, as TSV or Parquet (Demichev et al. 2020): one row a precursor and run."""

from __future__ import annotations

from isostore.chemistry.labels import channel_name
from isostore.messages import warn
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, code, filled, flag, number, required, text
from isostore.readers.tables.header import Layout
from isostore.readers.tables.plexes import channels_by_shift
from isostore.readers.tables.quantities import measurements, quantities, without_copies
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "run": filled(text("Run", "File.Name")),
    "protein": required(text("Protein.Group", "Protein.Ids")),
    "peptide": filled(text("Modified.Sequence")),
    "charge": filled(charge("Precursor.Charge")),
    "intensity": required(number("Precursor.Quantity", "Precursor.Normalised")),
    "channel": code("Channel"),
    "q_value": number("Q.Value"),
    "is_decoy": flag("Decoy"),
}
LAYOUT = Layout(COLUMNS)

USUAL_FDR = 0.01


def read(source: Source) -> Batches:
    """Each precursor's quantity before DIA-NN's normalisation."""
    with open_table(source, LAYOUT.header(source), COLUMNS) as table:
        row = table.first_row("q_value > $fdr AND is_decoy IS NOT true", fdr=USUAL_FDR)
        if row is not None:
            warn(
                f"{source.path.name} has precursors with q-values above {USUAL_FDR}, first on "
                f"{table.place(row)}. All are kept: filter the report if you do not want them."
            )
        rows = without_copies(table, measurements(table, read_query("readers/diann")))
        shifts = [int(given) for given in table.distinct("channel", rows) if given.isdecimal()]
        names = {str(shift): name for shift, name in channels_by_shift(shifts).items()}
        yield from quantities(
            table, rows, spell_channel=lambda given: channel_name(names.get(given, given))
        )


READERS = [Reader("DIA-NN report", ("quantities",), LAYOUT.recognises, read, COLUMNS)]
