"""DIA-NN's main report, as TSV or Parquet (Demichev et al. 2020): one row a precursor and run."""

from __future__ import annotations

from isostore.messages import warn
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, code, filled, flag, number, required, text
from isostore.readers.tables.header import Layout
from isostore.readers.tables.measured import drop_copies, measure, quantities, respell
from isostore.readers.tables.plexes import forms_by_shift
from isostore.readers.tables.table import open_table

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
        if (row := table.first_row("q_value > ? AND is_decoy IS NOT true", USUAL_FDR)) is not None:
            warn(
                f"{source.path.name} has precursors with q-values above {USUAL_FDR}, first on "
                f"{table.place(row)}. All are kept: filter the report if you do not want them."
            )
        table.create("precursors", "diann_precursors")
        given = table.distinct("channel", "precursors")
        shifts = forms_by_shift([int(name) for name in given if name.isdecimal()])
        forms = {str(shift): form for shift, form in shifts.items()}
        respell(table, "forms", given, lambda name: forms.get(name, name))
        measure(table, "diann")
        drop_copies(table)
        yield from quantities(table)


READERS = [Reader("DIA-NN report", ("quantities",), LAYOUT.recognises, read)]
