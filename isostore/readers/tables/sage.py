"""Sage's results, tmt.tsv and lfq tables, as TSV or Parquet (Lazear 2023)."""

from __future__ import annotations

from dataclasses import replace

from isostore.chemistry.masses import PROTON
from isostore.errors import InputError
from isostore.messages import note
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.assays import matching, other_columns
from isostore.readers.tables.columns import charge, filled, flag, number, required, text, whole
from isostore.readers.tables.header import Layout
from isostore.readers.tables.reporters import lacks_spectra, reporters
from isostore.readers.tables.reports import Report, all_cells, open_report, report_measurements
from isostore.readers.tables.table import open_table
from isostore.sql_text import read_query

COLUMNS = {
    "peptide": filled(text("peptide")),
    "spectrum": filled(text("scannr")),
    "run": text("filename"),
    "charge": required(charge("charge")),
    "rt_min": number("rt"),
    "mobility": number("ion_mobility"),
    "observed_mass": number("expmass"),
    "calculated_mass": number("calcmass"),
    "proteins": text("proteins"),
    "rank": whole("rank"),
    "label": whole("label"),
    "is_decoy": flag("is_decoy"),
    "score": required(number("sage_discriminant_score", "hyperscore")),
    "q_value": number("spectrum_q", "spectrum_fdr"),
    "peptide_q_value": number("peptide_q", "peptide_fdr"),
    "protein_q_value": number("protein_q", "protein_fdr"),
    "reporters": text("reporter_ion_intensity"),  # a list, in Parquet
}
LAYOUT = Layout(COLUMNS, lambda header: not header.has("SpecId"))  # its Percolator input

_CHANNELS = r"(?:tmt|user)[\W_](?P<number>\d+)"
_TMT = Layout(
    {"run": filled(text("filename", "file_id")), "spectrum": filled(text("scannr"))},
    lambda header: bool(matching(header, _CHANNELS)) and not header.has("peptide"),
)
_LFQ = {
    "peptide": filled(text("peptide")),
    "charge": charge("charge"),
    "protein": required(text("proteins")),
    "other_proteins": text("proteins"),
    "q_value": required(number("q_value")),
    "is_decoy": flag("is_decoy"),
}
_LONG_LFQ = {**_LFQ, "run": filled(text("filename")), "intensity": required(number("intensity"))}
_LISTED_REPORTERS = """
    run, spectrum, row, is_decoy, unnest(reporters::DOUBLE[]) AS intensity,
    '#' || generate_subscripts(reporters::DOUBLE[], 1) AS channel"""


def read(source: Source) -> Batches:
    """The PSMs of rank 1, and the reporters that the Parquet file has beside them."""
    header = LAYOUT.header(source)
    score_name = "Sage score" if header.has("sage_discriminant_score") else "hyperscore"
    with open_table(source, header, COLUMNS) as table:
        psms = table.arrow(read_query("readers/sage"), score_name=score_name, proton=PROTON)
        listed = all_cells(table).filter("length(reporters) > 2 AND coalesce(rank, 1) = 1")
        if (runs := table.distinct("run", listed)) and lacks_spectra(table, runs):
            spectra, results = listed.select(_LISTED_REPORTERS), all_cells(table)
            rows = report_measurements(table, spectra, {}, "sage_reporters", results=results)
            yield from reporters(table, rows)
    yield "matches", to_matches(source, psms)


def read_tmt(source: Source) -> Batches:
    """The reporters of the spectra that are identified in the results beside this file."""
    search = _results_beside(source)
    with open_table(search, LAYOUT.header(search), COLUMNS) as table:
        results = table.arrow("FROM cells")
    header = _TMT.header(source)
    assays = matching(header, _CHANNELS)
    with open_report(source, header, _TMT.columns, assays) as table:
        rows = report_measurements(
            table, all_cells(table), assays, "sage_reporters", results=results
        )
        note(
            f"{source.path.name}: {len(rows) // len(assays):,} of its {len(all_cells(table)):,} "
            f"spectra get their peptides from {search.path.name}."
        )
        yield from reporters(table, rows)


def _results_beside(source: Source) -> Source:
    """Sage's results in the same folder. Among several, those named with the same prefix."""
    found = []
    for path in sorted(source.path.parent.iterdir()):
        if path.is_file() and ("sage" in path.name.lower() or "results" in path.name.lower()):
            try:
                if LAYOUT.recognises(other := replace(source, path=path)):
                    found.append(other)
            except (InputError, OSError):
                continue
    prefix = source.path.name.rpartition("tmt")[0]
    alike = [other for other in found if other.path.name.startswith(f"{prefix}results")]
    if len(alike or found) != 1:
        raise source.error(
            "it has Sage's reporters, but not their peptides. Put it in one folder with the "
            "results.sage.tsv of the same search, and no other."
        )
    return (alike or found)[0]


READERS = [
    Reader("Sage", ("matches", "reporters"), LAYOUT.recognises, read, COLUMNS),
    Reader("Sage tmt.tsv", ("reporters",), _TMT.recognises, read_tmt),
    Report(
        "Sage lfq.tsv",
        _LFQ,
        assays=other_columns({**_LFQ, "others": text("score", "spectral_angle")}),
        accepts=lambda header: header.has("spectral_angle") and not header.has("filename"),
    ).reader,
    Report("Sage lfq.parquet", _LONG_LFQ, accepts=lambda h: h.has("stripped_peptide")).reader,
]
