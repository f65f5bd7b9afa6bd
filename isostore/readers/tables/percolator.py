"""Percolator's PSMs (Käll et al. 2007), also as Crux, mokapot and MS2Rescore write them.

Crux's own searches have the same columns but for the scores.
"""

from __future__ import annotations

from isostore.chemistry.masses import PROTON
from isostore.messages import note
from isostore.readers import UnknownFormat
from isostore.readers.identifications.accessions import is_decoy
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables import sage
from isostore.readers.tables.columns import charge, filled, number, required, text, whole
from isostore.readers.tables.header import Header, Layout, top_rows
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import Table, open_table
from isostore.sql_text import read_query

COLUMNS = {
    "spectrum": text("PSMId", "SpecId", "spectrum_id"),
    "scan": whole("scan", "ScanNr"),
    "run": text("filename", "file", "run"),
    "charge": charge("charge"),
    "observed_mz": number("spectrum precursor m/z"),
    "time": number("retention time"),
    "peptide": filled(text("peptide", "sequence")),
    "proteins": text("proteinIds", "protein id", "Proteins", "protein_list"),
    "label": text("Label", "is_target", "target/decoy"),
    "score": number("percolator score", "mokapot score", "score"),
    "q_value": filled(number("percolator q-value", "mokapot q-value", "q-value")),
    "pep": number("percolator PEP", "mokapot PEP", "posterior_error_prob"),
}
CRUX_SCORES = {
    "combined p-value": False,
    "exact p-value": False,
    "e-value": False,
    "tailor score": True,
    "xcorr score": True,
}
"""In order of preference, with whether higher is better."""
CRUX_COLUMNS = {
    **COLUMNS,
    "score": filled(number(*CRUX_SCORES)),
    "calculated_mass": number("peptide mass"),
    "q_value": number("tdc q-value", "mix-max q-value"),
}
LONGEST_GRADIENT_MIN = 300
"""MS2Rescore keeps its engine's unit of time. Times that all lie below this are minutes."""


def _is_crux(header: Header) -> bool:
    return all(map(header.has, ("scan", "protein id")))


def _is_percolator(header: Header) -> bool:
    """Proteome Discoverer has a `Percolator q-Value` too, so that heading alone shows nothing."""
    return header.has("PSMId", "mokapot q-value") or (
        _is_crux(header) and header.has("percolator q-value")
    )


LAYOUT = Layout(COLUMNS, _is_percolator)
CRUX = Layout(CRUX_COLUMNS, lambda header: _is_crux(header) and not _is_percolator(header))
INPUT = Layout(
    {name: required(text(name)) for name in ("Label", "ScanNr", "Peptide")},
    lambda header: header.has("SpecId", "PSMId") and not sage.LAYOUT.fits(header),
)


def recognises(source: Source) -> bool:
    """Whether the file is Percolator's output. Its input is refused."""
    if LAYOUT.recognises(source):
        return True
    if INPUT.recognises(source):
        raise UnknownFormat(  # so that in a folder of results it is skipped
            source.path,
            "this is Percolator's input, which has features but no scores. Run `percolator "
            f"--results-psms results.pout {source.path.name}` and ingest results.pout.",
        )
    return False


def has_only_decoys(source: Source) -> bool:
    """Whether it is the file in which Percolator keeps the decoys apart, by its first rows."""
    if not LAYOUT.recognises(source):
        return False
    header = LAYOUT.header(source)
    below = [row for row in top_rows(source) if row.grid == header.grid and row.line > header.line]
    columns = header.indexes(*COLUMNS["proteins"].headings)
    cells = [row.names[i] for row in below for i in columns if i < len(row.names)]
    return bool(cells) and all(is_decoy(cell.lstrip("['")) for cell in cells)


def read_percolator(source: Source) -> Batches:
    """The PSMs, with Percolator's scores."""
    yield from _read(source, LAYOUT, "Percolator score", higher_is_better=True)


def read_crux(source: Source) -> Batches:
    """The best PSM of each spectrum of a search with Tide or Comet."""
    name = next(filter(CRUX.header(source).has, CRUX_SCORES))
    yield from _read(source, CRUX, name, higher_is_better=CRUX_SCORES[name])


def _read(source: Source, layout: Layout, score_name: str, *, higher_is_better: bool) -> Batches:
    """Further proteins of a PSM may follow in cells of their own."""
    header = layout.header(source)
    proteins = header.indexes(*COLUMNS["proteins"].headings)
    is_last = bool(proteins) and not any(header.names[proteins[0] + 1 :])
    body = Body(last_repeats=is_last and not header.has("protein_list"))
    # Only in MS2Rescore's files is `expmass` sure to be a neutral mass.
    observed_mass = number("expmass") if header.has("spectrum_id") else number()
    columns = {"calculated_mass": number(), **layout.columns, "observed_mass": observed_mass}
    with open_table(source, header, columns, body) as table:
        table.refuse(
            r"regexp_extract(peptide, '[A-Z\]](\d+)\.[A-Z-]$', 1) NOT IN "
            r"('', nullif(regexp_extract(spectrum, '\.\d+\.(\d+)_\d+$', 1), ''))",
            "has a number after its peptide that is not its charge. Remove it.",
        )
        psms = table.arrow(
            read_query("readers/percolator"),
            has_commas=header.has("protein id", "protein_list"),
            score_name=score_name,
            higher_is_better=higher_is_better,
            time_unit_s=1 if _is_crux(header) else _time_unit_s(table),
            proton=PROTON,
        )
    yield "matches", to_matches(source, psms)


def _time_unit_s(table: Table) -> int:
    if not table.has("time") or table.first_row(f"time > {LONGEST_GRADIENT_MIN}") is not None:
        return 1
    note(f"{table.source.path.name}: its times have no unit, and are taken as minutes.")
    return 60


READERS = [
    Reader("Percolator decoys", ("matches",), has_only_decoys, read_percolator, is_decoy_half=True),
    Reader("Percolator output", ("matches",), recognises, read_percolator, COLUMNS),
    Reader("Crux search results", ("matches",), CRUX.recognises, read_crux),
]
