"""Proteome Discoverer's exports of PSMs, peptide groups and proteins.

Its headings come in two spellings: `RT [min]`, and `RT in min` where they are made fit for R.
"""

from __future__ import annotations

import re

from isostore.chemistry.masses import PROTON
from isostore.database import Relation
from isostore.errors import listing
from isostore.messages import note
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.assays import headed
from isostore.readers.tables.columns import (
    charge,
    filled,
    flag,
    number,
    per_sample,
    required,
    text,
    whole,
)
from isostore.readers.tables.header import Layout
from isostore.readers.tables.modifications import (
    C_TERM,
    N_TERM,
    UNPLACED,
    Tags,
    infer_unknown_names,
    with_modifications,
)
from isostore.readers.tables.reporters import lacks_spectra, reporters
from isostore.readers.tables.reports import (
    Report,
    all_cells,
    open_report,
    report_measurements,
    report_quantities,
    reported_proteins,
)
from isostore.readers.tables.table import Table
from isostore.sql_text import read_query

_CHANNEL = r"(?P<channel>1[1-3]\d_?[NC]?(?:_?D)?|Light|Medium|Heavy)(?![^\W_])"
_FILE = r"[\W_]++(?P<sample>F\d++)"
_ABUNDANCES = (
    *(
        rf"{kind}{_FILE}(?:[\W_]++{_CHANNEL})?.*"
        for kind in ("Abundance", "Area", r"Abundances[\W_]+Normalized", r"Abundances[\W_]+Scaled")
    ),
    r"Abundances[\W_]+Grouped[\W_]++(?!CV|Count|Standard)(?P<sample>.+)",
)
_SAMPLES = headed(*_ABUNDANCES)
_RENAMED_SAMPLES = headed(*_ABUNDANCES, r"Abundance[\W_]++(?!Ratio|Count)(?P<sample>.+)")
_PSM_INTENSITIES = headed(rf"(?:Abundance[\W_]+|X)?{_CHANNEL}", "Precursor (?:Abundance|Area)")
_SCORES = ("XCorr", "Ions Score", "IonScore", "Amanda Score", "Byonic Score", "Hyperscore")

_COMMON = {
    "confidence": text("Confidence", "Confidence Level"),
    "usage": text("Quan Info"),
    "groups": whole("# Protein Groups"),
    "is_contaminant": flag("Contaminant"),
    "found": per_sample(text(), rf"Found in Sample(?! Group).*?{_FILE}.*"),
    "master": text(),
    "form": text(),
    "scan": whole(),
    "modifications": text(),
}
_PEPTIDES = {
    **_COMMON,
    "peptide": filled(text("Sequence", "Annotated Sequence")),
    "modifications": text("Modifications"),
    "protein": text("Master Protein Accessions", "Protein Group Accessions"),
    "other_proteins": text("Protein Accessions"),
    "description": text("Master Protein Descriptions"),
    "protonated_mass": number("Theo. MH+ [Da]", "Theo MHplus in Da"),
    "start": text("Positions in Master Proteins", "Positions in Proteins"),
}
_PSMS = {
    **_PEPTIDES,
    "run": filled(text("Spectrum File", "File ID")),
    "scan": filled(whole("First Scan")),
    "modifications": required(text("Modifications")),
    "charge": filled(charge("Charge")),
    "rt_min": number("RT [min]", "RT in min"),
    "mobility": number("Ion Mobility"),
    "observed_mz": number("m/z [Da]", "mz in Da"),
    "score": number(*_SCORES),
    "q_value": number("Percolator q-Value", "q-Value"),
    "ambiguity": text("PSM Ambiguity"),
    "form": text("Quan Channel"),
    "localization": text("ptmRS: Best Site Probabilities", "PhosphoRS: Best Site Probabilities"),
}
_PROTEINS = {
    **_COMMON,
    "protein": filled(text("Accession")),
    "gene": text("Gene Symbol"),
    "description": text("Description"),
    "master": text("Master"),
    "confidence": text("Protein FDR Confidence: Combined", "Protein FDR Confidence"),
    "protein_q_value": number("Exp. q-value: Combined", "Exp. q-value"),
}
PSMS = Layout(_PSMS, lambda header: not header.matching("Decoy.PSMs.*"))  # it marks no decoys

_OF_A_PSM = re.compile(r"([NC]-Term|[A-Z]\d+)(?:\(Prot\w*\))?\(([^;]+)\)(?:;\s*|$)", re.I)
_OF_A_GROUP = re.compile(r"(\d+)[x\u00d7](.+?) \[([^\]]*)\](?:;\s*|$)")


def _tags(modifications: str) -> Tags:
    """A PSM has `N-Term(TMTpro); C4(Carbamidomethyl)`, and a group `2xPhospho [S3(100); S/T]`."""
    if not _OF_A_PSM.sub("", modifications):
        return [(_position(site), name) for site, name in _OF_A_PSM.findall(modifications)]
    if _OF_A_GROUP.sub("", modifications):
        raise ValueError("M5(Oxidation) or 1xOxidation [M5]")
    tags = []
    for count, name, sites in _OF_A_GROUP.findall(modifications):
        placed = [at for at in map(_position, sites.split(";")) if at != UNPLACED]
        placed = placed if len(placed) <= int(count) else []
        tags += [(at, name) for at in placed + [UNPLACED] * (int(count) - len(placed))]
    return tags


def _position(site: str) -> int:
    if residue := re.fullmatch(r"\s*[A-Z](\d+)(\([\d.,]+\))?", site):
        return int(residue[1])
    return {"n-term": N_TERM, "c-term": C_TERM}.get(site.strip().lower(), UNPLACED)


def _peptides(table: Table) -> Relation:
    rows = all_cells(table).select(
        f"* REPLACE (replace(coalesce(protein, other_proteins), '; ', ';') AS protein), "
        f"protonated_mass - {PROTON} AS mass"
    )
    rows = with_modifications(table, rows, _tags)
    infer_unknown_names(table, rows)
    return rows


def _named_by_file(table: Table) -> Table:
    """Say what the samples are called, since their headings say more than that."""
    found = _RENAMED_SAMPLES(table.source, table.header)
    headings = {sample: table.header.names[index] for index, (sample, _) in reversed(found.items())}
    runs = listing((f"{run} ({headings[run]!r})" for run in reversed(headings)), 3)
    note(f"{table.source.path.name}: a design can name its runs as {runs}.")
    return table


def read_psms(source: Source) -> Batches:
    """The PSMs, with their reporters or the areas of their precursors."""
    header = PSMS.header(source)
    assays = _PSM_INTENSITIES(source, header)
    channels = [channel for _, channel in assays.values() if channel]
    with open_report(source, header, _PSMS, assays) as table:
        rows = _peptides(table)
        score_name = next(filter(header.has, _SCORES), None)
        psms = table.arrow(
            read_query("readers/discoverer_psms"), report=rows, score_name=score_name
        )
        yield "matches", to_matches(source, psms)
        yield from reported_proteins(table, rows)
        if not assays:
            return
        by_form = table.has("form") and not channels
        spectra = table.model("readers/discoverer_spectra", report=rows, by_form=by_form)
        if not channels or channels[0].isalpha():
            yield from report_quantities(table, spectra, assays, "discoverer")
        elif lacks_spectra(table, table.distinct("run")):
            yield from reporters(table, report_measurements(table, spectra, assays, "discoverer"))


READERS = [
    Reader(
        "Proteome Discoverer PSMs",
        ("matches", "reporters", "quantities"),
        PSMS.recognises,
        read_psms,
        _PSMS,
    ),
    Report(
        "Proteome Discoverer peptide groups",
        _PEPTIDES,
        "discoverer",
        _RENAMED_SAMPLES,
        lambda header: (
            header.has(*_PEPTIDES["protein"].headings, "Protein Accessions")
            and not header.has("First Scan")
        ),
        lambda table: _peptides(_named_by_file(table)),
    ).reader,
    Report(
        "Proteome Discoverer proteins",
        _PROTEINS,
        "discoverer",
        _SAMPLES,
        lambda header: not header.has("Master Protein Accessions", "Annotated Sequence"),
        lambda table: all_cells(_named_by_file(table)),
    ).reader,
]
