"""Percolator's PSMs (Käll et al. 2007), also as Crux, mokapot and MS2Rescore write them.

Crux's own searches have the same columns but for the scores.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from isostore.chemistry.masses import PROTON
from isostore.messages import note, warn
from isostore.readers import UnknownFormat
from isostore.readers.identifications.accessions import is_decoy
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables import sage
from isostore.readers.tables.columns import charge, filled, number, required, text, whole
from isostore.readers.tables.header import Header, Layout, first_rows
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import Table, open_table
from isostore.sql_text import read_query

COLUMNS = {
    "spectrum": text("PSMId", "SpecId", "spectrum_id"),
    "scan": whole("scan", "ScanNr"),
    "run": text("filename", "file", "run"),
    "file_number": whole("file_idx"),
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

_WRONG_CHARGE = r"""
    CASE WHEN regexp_matches(peptide, '\d\.[A-Z-]$') THEN
        regexp_extract(peptide, '(\d+)\.[A-Z-]$', 1)
            <> nullif(regexp_extract(spectrum, '\.\d+\.(\d+)_\d+$', 1), '')
    END"""
"""MSFragger writes the charge after the peptide, and in run.first.last.charge_rank."""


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


def _has_only_decoys(layout: Layout, source: Source) -> bool:
    """Whether it is the file in which Percolator or Crux keeps the decoys, by its first rows."""
    if not layout.recognises(source):
        return False
    header = layout.header(source)
    columns = header.indexes(*COLUMNS["proteins"].headings)
    cells = [row[i] for row in first_rows(source, header) for i in columns if i < len(row)]
    return bool(cells) and all(is_decoy(cell.lstrip("['")) for cell in cells)


def read_decoys(source: Source) -> Batches:
    """If the file names no run, it belongs to that of its targets' file."""
    of_targets = run_name(source.path.name.replace("decoy", "target"))
    source = replace(source, known_runs=source.known_runs or (of_targets,))
    yield from (read_percolator if LAYOUT.recognises(source) else read_crux)(source)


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
            _WRONG_CHARGE, "has a number after its peptide that is not its charge. Remove it."
        )
        psms = table.arrow(
            read_query("readers/percolator"),
            has_commas=header.has("protein id", "protein_list"),
            score_name=score_name,
            higher_is_better=higher_is_better,
            time_unit_s=1 if _is_crux(header) else _time_unit_s(table),
            numbers_runs=_numbers_runs(table),
            proton=PROTON,
        )
    yield "matches", to_matches(source, psms)


def _numbers_runs(table: Table) -> bool:
    if table.has("run") or len(table.distinct("file_number")) < 2:
        return False
    warn(
        f"{table.source.path.name} only numbers its runs, so they are called file_0, file_1 and so "
        "on. To link them to spectra, add a column `file` with the names in Crux's log."
    )
    return True


def _time_unit_s(table: Table) -> int:
    if not table.has("time") or table.first_row(f"time > {LONGEST_GRADIENT_MIN}") is not None:
        return 1
    note(f"{table.source.path.name}: its times have no unit, and are taken as minutes.")
    return 60


READERS = [
    *(
        Reader(
            name, ("matches",), partial(_has_only_decoys, layout), read_decoys, is_decoy_half=True
        )
        for name, layout in (("Percolator decoys", LAYOUT), ("Crux search decoys", CRUX))
    ),
    Reader("Percolator output", ("matches",), recognises, read_percolator, COLUMNS),
    Reader("Crux search results", ("matches",), CRUX.recognises, read_crux),
]
