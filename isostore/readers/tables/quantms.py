"""The Parquet tables of quantms, also known as quantms.io and QPX."""

from __future__ import annotations

from isostore.database import Relation
from isostore.messages import note
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import charge, filled, flag, number, required, text
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.reports import Report, open_report
from isostore.readers.tables.table import Table
from isostore.sql_text import read_query

LONGEST_RUN_MIN = 300
"""Times should be seconds, but some converters leave minutes. Hardly a run ends so early."""

_PROTEINS = {
    "run": filled(text("reference_file_name", "run_file_name")),
    # The newest version lists structures under pg_accessions, and has the group's name beside it.
    "protein": text("anchor_protein", "pg_accessions", "protein_accessions", "mp_accessions"),
    "gene": text("gg_names", "gene_names"),
    "channel": text("channel"),
    "intensity": number("intensity"),
    "intensities": text("intensities"),
    "spectrum": text(),
    "protein_q_value": number("global_qvalue"),
    "is_decoy": flag("is_decoy"),
}
_FEATURES = {
    **_PROTEINS,
    "peptide": filled(text("peptidoform")),
    "charge": required(charge("precursor_charge", "charge")),
    "spectrum": text("scan_number", "scan", "psm_scan_number"),
    "q_value": number("global_qvalue"),
    "protein_q_value": number("protein_global_qvalue", "pg_global_qvalue"),
}


def _has_intensities(header: Header) -> bool:
    return header.has("intensity", "intensities")


PSMS = Layout(
    {
        **_FEATURES,
        "spectrum": filled(text("scan_number", "scan")),
        "time": number("rt", "retention_time"),
        "mobility": number("ion_mobility"),
        "observed_mz": number("observed_mz", "exp_mass_to_charge"),
        "calculated_mz": number("calculated_mz", "calc_mass_to_charge"),
        "pep": number("posterior_error_probability"),
    },
    lambda header: not _has_intensities(header),
)


def _rows(table: Table) -> Relation:
    return table.query("readers/quantms_rows")


def read_psms(source: Source) -> Batches:
    """The best PSM of each spectrum."""
    with open_report(source, PSMS.header(source), PSMS.columns, {}) as table:
        latest = table.value("SELECT max(time) FROM cells")
        if in_minutes := latest is not None and latest < LONGEST_RUN_MIN:
            note(f"{source.path.name}: its times end at {latest:.1f}, and are taken as minutes.")
        query = read_query("readers/quantms_psms")
        psms = table.arrow(query, report=_rows(table), seconds=60 if in_minutes else 1)
    yield "matches", to_matches(source, psms)


READERS = [
    Report("quantms features", _FEATURES, accepts=_has_intensities, rows=_rows).reader,
    Report(
        "quantms proteins",
        _PROTEINS,
        accepts=lambda header: header.has("intensities") and not header.has("peptidoform"),
        rows=_rows,
    ).reader,
    Reader("quantms PSMs", ("matches",), PSMS.recognises, read_psms, PSMS.columns),
]
