"""MaxQuant's msms.txt, evidence.txt and peptides.txt (Cox and Mann 2008).

They leave out fixed modifications and labels. Fixed ones are restored from the calculated m/z.
That m/z is of the light form even where a heavy one was fragmented, which `Labeling state` tells.
"""

from __future__ import annotations

import pyarrow as pa

from isostore.chemistry.ms1_labels import scheme
from isostore.chemistry.proforma import PeptideError, parse
from isostore.messages import note, warn
from isostore.readers.identifications.matches import to_matches
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables.columns import (
    charge,
    filled,
    flag,
    number,
    required,
    series,
    text,
    whole,
)
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.measured import drop_copies, measure, quantities
from isostore.readers.tables.plexes import FORMS, numbered_reporters
from isostore.readers.tables.table import Table, open_table

_PROTEINS = {
    "protein": text("Leading razor protein", "Proteins"),
    "is_decoy": flag("Reverse", "Decoy"),
    "is_contaminant": flag("Potential contaminant", "Contaminant"),
}
_MATCHES = {
    "run": filled(text("Raw file")),
    "peptide": filled(text("Modified sequence")),
    "charge": required(charge("Charge")),
    "proteins": text("Proteins"),
    "rt_min": number("Retention time"),
    "calculated_mz": number("m/z"),
    "observed_mz": number("MS/MS m/z"),
    "precursor_ppm": number("Simple mass error [ppm]"),
    "state": whole("Labeling state"),
    "score": number("Score"),
    "pep": number("PEP"),
    "type": text("Type"),
    **_PROTEINS,
}
# Columns of msmsScans.txt, ms3Scans.txt, allPeptides.txt and matchedFeatures.txt, which look alike.
_OF_OTHER_FILES = ("Identified", "MS2 scan number", "Min scan number", "Multiplet ids")
MSMS = Layout(
    {**_MATCHES, "scan": filled(whole("Scan number"))},
    lambda header: not header.has(*_OF_OTHER_FILES),
)
EVIDENCE = Layout(
    {**_MATCHES, "scan": whole("MS/MS scan number")},
    lambda header: header.has("Intensity") and not header.has("Scan number", *_OF_OTHER_FILES),
)
PEPTIDES = Layout(
    {"peptide": filled(text("Sequence")), **_PROTEINS},
    lambda header: (
        header.has("Proteins")
        and not header.has("Raw file", "Sample")
        and bool(header.matching(r"Intensity([ .].+)?"))
    ),
)

Place = tuple[str | None, str | None]
"""The experiment and the channel of a column of intensities, where it names them."""


def read_msms(source: Source) -> Batches:
    """The best match of each spectrum."""
    with open_table(source, MSMS.header(source), MSMS.columns) as table:
        yield "matches", _matches(table)


def read_evidence(source: Source) -> Batches:
    """Each feature's best match, and its intensity in each channel."""
    header = EVIDENCE.header(source)
    places = _intensity_columns(source, header)
    with open_table(
        source, header, {**EVIDENCE.columns, "intensities": series("number", places)}
    ) as table:
        fixed = []
        if table.first_row("scan IS NOT NULL") is not None:
            matches = _matches(table)
            yield "matches", matches
            table.db.register("matches", matches)
            fixed = [rule for (rule,) in table.rows("cysteine_reagent")]
        measure(table, "maxquant_evidence", channels=[channel for _, channel in places.values()])
        drop_copies(table)
        yield from quantities(table, fixed)


def read_peptides(source: Source) -> Batches:
    """Each sequence's intensity in each experiment and channel."""
    header = PEPTIDES.header(source)
    places = _intensity_columns(source, header)
    types = {found[1]: i for i, found in header.matching(r"Identification[ .]type[ .](.+)").items()}
    origins = [types[experiment] for experiment, _ in places.values() if experiment in types]
    columns = {
        **PEPTIDES.columns,
        "intensities": series("number", places),
        "origins": series("text", origins if len(origins) == len(places) else ()),
    }
    only_run = source.options.run or run_name(source.path.name)
    with open_table(source, header, columns) as table:
        runs = [experiment or only_run for experiment, _ in places.values()]
        channels = [channel for _, channel in places.values()]
        measure(table, "maxquant_peptides", runs=runs, channels=channels)
        yield from quantities(table, has_files=False)


def _intensity_columns(source: Source, header: Header) -> dict[int, Place]:
    """Reporters if there are any, else light and heavy, else plain intensities; never totals."""
    reporters = header.matching(r"Reporter[ .]intensity[ .]corrected[ .](\d+)(?:[ .](.+))?")
    reporters = reporters or header.matching(r"Reporter[ .]intensity[ .](\d+)(?:[ .](.+))?")
    forms = header.matching(r"Intensity[ .]([LMH])(?:[ .](.+))?")
    places: dict[int, Place]
    if reporters:
        channels = numbered_reporters(source, {int(found[1]) for found in reporters.values()})
        places = {index: (found[2], channels[int(found[1])]) for index, found in reporters.items()}
    elif header.has("Intensity L") and header.has("Intensity H") and not header.has("Experiment L"):
        places = {index: (found[2], FORMS[found[1].lower()]) for index, found in forms.items()}
    else:
        plain = header.matching(r"Intensity(?:[ .](.+))?")
        places = {index: (found[1], None) for index, found in plain.items()}
    return {index: place for index, place in places.items() if place[0]} or places


def _matches(table: Table) -> pa.Table:
    table.create("second_peptides", "maxquant_second_peptides")
    if count := len(table.distinct("row", "second_peptides")):
        note(
            f"{table.source.path.name}: a spectrum has one match, so {count:,} second peptides "
            "of spectra that have a first one are left out."
        )
    table.db.register("heavy_forms", _heavy_forms(table))
    return to_matches(table.source, table.arrow("maxquant_matches"))


def _heavy_forms(table: Table) -> pa.Table:
    """Each peptide and state above 0, with its label and that label's mass over the light one."""
    label, pairs = table.source.label, table.rows("maxquant_states")
    forms = []
    if label is not None and label.kind == "ms1":
        for peptide, state in pairs:
            try:
                labelling = scheme(label.definition).read(parse(peptide))
            except PeptideError as error:
                raise table.source.error(f"{error}.") from None
            if state >= len(label.channels):
                raise table.source.error(
                    f"it has {state + 1} labelling states, more than {label.name}. Check --label."
                )
            heavy = labelling.in_channel(state)
            forms.append((peptide, state, str(heavy), heavy.mass - labelling.in_channel(0).mass))
    elif pairs:
        warn(
            f"{table.source.path.name} has matches to heavy forms, but does not name the label, "
            "so they are stored as light. Ingest it with --label."
        )
    fields = {"given": pa.utf8(), "state": pa.int32(), "form": pa.utf8(), "shift": pa.float64()}
    return pa.Table.from_struct_array(pa.array(forms, pa.struct(fields)))


READERS = [
    Reader("MaxQuant msms.txt", ("matches",), MSMS.recognises, read_msms),
    Reader(
        "MaxQuant evidence.txt",
        ("matches", "quantities"),
        EVIDENCE.recognises,
        read_evidence,
        gives_way=("matches",),
    ),
    # As a fallback it is passed over in a folder, where it would repeat evidence.txt.
    Reader(
        "MaxQuant peptides.txt",
        ("quantities",),
        PEPTIDES.recognises,
        read_peptides,
        is_fallback=True,
    ),
]
