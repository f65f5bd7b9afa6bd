"""MaxQuant's msms.txt, evidence.txt and peptides.txt (Cox and Mann 2008).

They leave out fixed modifications and labels. Fixed ones are restored from the calculated m/z.
That m/z is of the light form even where a heavy one was fragmented, which `Labeling state` tells.
"""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.compute as pc

from isostore.chemistry.ms1_labels import scheme
from isostore.chemistry.proforma import PeptideError, parse
from isostore.messages import note, warn
from isostore.readers.identifications.psms import to_matches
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
from isostore.readers.tables.plexes import MS1_CHANNELS, numbered_reporters
from isostore.readers.tables.quantities import measurements, quantities, without_copies
from isostore.readers.tables.table import Table, open_table
from isostore.sql_text import read_query

_PROTEINS = {
    "protein": text("Leading razor protein", "Proteins"),
    "is_decoy": flag("Reverse", "Decoy"),
    "is_contaminant": flag("Potential contaminant", "Contaminant"),
}
_PSMS = {
    "run": filled(text("Raw file")),
    "peptide": filled(text("Modified sequence")),
    "charge": required(charge("Charge")),
    "proteins": text("Proteins"),
    "rt_min": number("Retention time"),
    "mobility": number("1/K0"),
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
_OTHER_HEADINGS = ("Identified", "MS2 scan number", "Min scan number", "Multiplet ids")
MSMS = Layout(
    {**_PSMS, "scan": filled(whole("Scan number"))}, lambda header: not header.has(*_OTHER_HEADINGS)
)
EVIDENCE = Layout(
    {**_PSMS, "scan": whole("MS/MS scan number")},
    lambda header: header.has("Intensity") and not header.has("Scan number", *_OTHER_HEADINGS),
)
PEPTIDES = Layout(
    {"peptide": filled(text("Sequence")), **_PROTEINS},
    lambda header: (
        header.has("Proteins")
        and not header.has("Raw file", "Sample")
        and bool(header.matching(r"Intensity([ .].+)?"))
    ),
)

Assay = tuple[str | None, str | None]
"""The experiment and the channel of a column of intensities, where it names them."""


def read_msms(source: Source) -> Batches:
    """The best PSM of each spectrum."""
    with open_table(source, MSMS.header(source), MSMS.columns) as table:
        yield "matches", _psms(table)


def read_evidence(source: Source) -> Batches:
    """Each feature's best PSM, and its intensity in each channel."""
    header = EVIDENCE.header(source)
    assays = _intensity_columns(source, header)
    with open_table(
        source, header, {**EVIDENCE.columns, "intensities": series("number", assays)}
    ) as table:
        fixed = []
        if table.first_row("scan IS NOT NULL") is not None:
            psms = _psms(table)
            yield "matches", psms
            fixed = _cysteine_reagent(psms)
        channels = [channel for _, channel in assays.values()]
        rows = measurements(table, read_query("readers/maxquant_evidence"), channels=channels)
        yield from quantities(table, without_copies(table, rows), fixed)


def read_peptides(source: Source) -> Batches:
    """Each sequence's intensity in each experiment and channel."""
    header = PEPTIDES.header(source)
    assays = _intensity_columns(source, header)
    types = {found[1]: i for i, found in header.matching(r"Identification[ .]type[ .](.+)").items()}
    id_types = [types[experiment] for experiment, _ in assays.values() if experiment in types]
    columns = {
        **PEPTIDES.columns,
        "intensities": series("number", assays),
        "id_types": series("text", id_types if len(id_types) == len(assays) else ()),
    }
    only_run = source.options.run or run_name(source.path.name)
    with open_table(source, header, columns) as table:
        runs = [experiment or only_run for experiment, _ in assays.values()]
        channels = [channel for _, channel in assays.values()]
        query = read_query("readers/maxquant_peptides")
        rows = measurements(table, query, runs=runs, channels=channels)
        yield from quantities(table, rows, spell_run=str)  # experiments are not file names


def _intensity_columns(source: Source, header: Header) -> dict[int, Assay]:
    """The columns of reporters, else of light and heavy, else of plain intensities. Not totals."""
    reporters = header.matching(r"Reporter[ .]intensity[ .]corrected[ .](\d+)(?:[ .](.+))?")
    reporters = reporters or header.matching(r"Reporter[ .]intensity[ .](\d+)(?:[ .](.+))?")
    forms = header.matching(r"Intensity[ .]([LMH])(?:[ .](.+))?")
    assays: dict[int, Assay]
    if reporters:
        channels = numbered_reporters(source, {int(found[1]) for found in reporters.values()})
        assays = {index: (found[2], channels[int(found[1])]) for index, found in reporters.items()}
    elif header.has("Intensity L") and header.has("Intensity H") and not header.has("Experiment L"):
        assays = {
            index: (found[2], MS1_CHANNELS[found[1].lower()]) for index, found in forms.items()
        }
    else:
        plain = header.matching(r"Intensity(?:[ .](.+))?")
        assays = {index: (found[1], None) for index, found in plain.items()}
    return {index: assay for index, assay in assays.items() if assay[0]} or assays


def _psms(table: Table) -> pa.Table:
    psms = table.arrow(read_query("readers/maxquant_psms"), heavy_forms=_heavy_forms(table))
    if count := pc.sum(psms["is_second_peptide"]).as_py():
        note(
            f"{table.source.path.name}: a spectrum has one PSM, so {count:,} second peptides "
            "of spectra that have a first one are left out."
        )
        psms = psms.filter(pc.invert(psms["is_second_peptide"]))
    return to_matches(table.source, psms)


def _cysteine_reagent(psms: pa.Table) -> list[str]:
    """The modification that every cysteine of the PSMs carries, if any, as a fixed modification."""
    texts = psms["peptidoform"].filter(pc.match_substring(psms["sequence"], "C")).unique()
    # The second branch skips the other modifications, whose names may contain a C.
    found = re.findall(r"(C)(?:\[([^\]]*)\])?|\[[^\]]*\]", " ".join(texts.to_pylist()))
    tags = {tag for residue, tag in found if residue}
    return [f"{tag}@C" for tag in tags if tag and len(tags) == 1]


def _heavy_forms(table: Table) -> pa.Table:
    """Each peptide and state above 0, with its label and that label's mass over the light one."""
    label = table.source.label
    pairs = table.rows(
        "SELECT DISTINCT maxquant_peptide(peptide), state FROM cells "
        "WHERE state > 0 AND scan IS NOT NULL ORDER BY ALL"
    )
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
            f"{table.source.path.name} has PSMs of heavy forms, but does not name the label, "
            "so they are stored as light. Ingest it with --label."
        )
    fields = {"given": pa.utf8(), "state": pa.int32(), "form": pa.utf8(), "shift": pa.float64()}
    return pa.Table.from_struct_array(pa.array(forms, pa.struct(fields)))


READERS = [
    Reader("MaxQuant msms.txt", ("matches",), MSMS.recognises, read_msms, MSMS.columns),
    Reader(
        "MaxQuant evidence.txt",
        ("matches", "quantities"),
        EVIDENCE.recognises,
        read_evidence,
        {**EVIDENCE.columns, "intensity": required(number("Intensity"))},
        secondary_tables=("matches",),
    ),
    # As a fallback it is skipped in a folder, where it would repeat evidence.txt.
    Reader(
        "MaxQuant peptides.txt",
        ("quantities",),
        PEPTIDES.recognises,
        read_peptides,
        is_fallback=True,
    ),
]
