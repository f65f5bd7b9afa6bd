"""The tables in MaxQuant's txt folder (Cox and Mann 2008)."""

from __future__ import annotations

import re

from isostore.messages import note
from isostore.readers.source import Batches, Reader, Source, run_name
from isostore.readers.tables.assays import Assays, headed, matching
from isostore.readers.tables.columns import (
    charge,
    code,
    filled,
    flag,
    number,
    per_sample,
    required,
    several,
    text,
    whole,
)
from isostore.readers.tables.header import Header, Layout
from isostore.readers.tables.maxquant_psms import cysteine_reagent, psms
from isostore.readers.tables.modifications import N_TERM, UNPLACED, Tags, with_modifications
from isostore.readers.tables.plexes import plex_of_size
from isostore.readers.tables.reports import (
    Report,
    all_cells,
    note_unread,
    open_report,
    report_quantities,
    reported_proteins,
)

_COMMON = {
    "protein": text("Leading razor protein", "Proteins"),
    "gene": text("Gene names"),
    "description": text("Protein names"),
    "groups": text("Protein group IDs", "Leading proteins"),
    "is_unique": text("Unique (Groups)"),
    "type": per_sample(text("Type"), "Identification type (?P<sample>.+)"),
    "is_decoy": flag("Reverse", "Decoy"),
    "is_contaminant": flag("Potential contaminant", "Contaminant"),
    "is_by_site": flag("Only identified by site"),
}
_PSMS = {
    **_COMMON,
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
    "localization": several(text(), "(?P<name>.+)[ ._]Probabilities"),
}
_PEPTIDES = {**_COMMON, "peptide": filled(text("Sequence")), "start": text("Start position")}
_PROTEIN_GROUPS = {
    **_COMMON,
    "protein": filled(text("Majority protein IDs", "Protein IDs")),
    "description": text("Protein names", "Fasta headers"),
    "protein_q_value": number("Q-value"),
}
# Columns of msmsScans.txt, ms3Scans.txt, allPeptides.txt and matchedFeatures.txt, which look alike.
_OTHER_HEADINGS = ("Identified", "MS2 scan number", "Min scan number", "Multiplet ids")
MSMS = Layout(
    {**_PSMS, "scan": filled(whole("Scan number"))}, lambda header: not header.has(*_OTHER_HEADINGS)
)
EVIDENCE = Layout(
    {**_PSMS, "scan": whole("MS/MS scan number"), "fraction": code("Fraction")},
    lambda header: header.has("Intensity") and not header.has("Scan number", *_OTHER_HEADINGS),
)


def read_msms(source: Source) -> Batches:
    """The best PSM of each spectrum, and its reporters if it has any."""
    header = MSMS.header(source)
    assays = _reporters(header, "")
    assays = assays if plex_of_size(source, len(assays)) else {}
    with open_report(source, header, MSMS.columns, assays, may_be_short=True) as table:
        yield "matches", (matches := psms(table))
        if assays and table.first_row("list_max(intensity) > 0") is not None:
            # A second peptide has the reporters of the first.
            rows = all_cells(table).filter("type IS DISTINCT FROM 'MULTI-SECPEP'")
            yield from report_quantities(table, rows, assays, "maxquant", cysteine_reagent(matches))
        elif not assays and _reporters(header, ""):
            note_unread(table, assays)


def read_evidence(source: Source) -> Batches:
    """Each feature's best PSM, and its intensity in each channel."""
    header = EVIDENCE.header(source)
    assays = _reporters(header, "") or _forms(header, "") or matching(header, "Intensity")
    with open_report(source, header, EVIDENCE.columns, assays, may_be_short=True) as table:
        fixed = []
        if len(table.query("readers/maxquant_spectra").limit(1)):
            yield "matches", (matches := psms(table))
            fixed = cysteine_reagent(matches)
        if len(table.distinct("fraction")) > 1:
            note(f"{source.path.name} has fractions. A design with `fraction` joins their runs.")
        yield from report_quantities(table, all_cells(table), assays, "maxquant", fixed)
        yield from reported_proteins(table, all_cells(table))


def _reporters(header: Header, suffix: str) -> Assays:
    corrected = matching(header, rf"Reporter intensity corrected (?P<number>\d+){suffix}")
    return corrected or matching(header, rf"Reporter intensity (?P<number>\d+){suffix}")


def _forms(header: Header, suffix: str) -> Assays:
    """The columns of light and heavy, unless L and H are the names of experiments."""
    is_labelled = header.has("Intensity L") and header.has("Intensity H")
    if not is_labelled or header.has("Experiment L", "Peptides L"):
        return {}
    return matching(header, f"Intensity (?P<channel>[LMH]){suffix}")


def experiments(source: Source, header: Header) -> Assays:
    """The columns of reporters, else of light and heavy, else of label-free intensities."""
    suffix = "(?: (?P<sample>.+))?"
    plain = "Intensity(?: (?!(?:correlation|coverage)$)(?P<sample>.+))?"
    # An LFQ intensity is made for comparing proteins. That of a peptide is only rescaled.
    kinds = (plain,) if header.has("Sequence") else ("LFQ intensity (?P<sample>.+)", plain)
    assays = _reporters(header, suffix) or _forms(header, suffix) or headed(*kinds)(source, header)
    only_run = source.options.run or run_name(source.path.name)
    return {index: (sample or only_run, channel) for index, (sample, channel) in assays.items()}


def _tags(modifications: str) -> Tags:
    """The table of modified peptides counts modifications, as in `2 Oxidation (M)`."""
    for count, name in re.findall(r"\s*(?:(\d+) )?([^;,]+)", modifications):
        if name != "Unmodified":
            yield from [(N_TERM if "N-term" in name else UNPLACED, name)] * int(count or 1)


READERS = [
    Reader(
        "MaxQuant msms.txt",
        ("matches", "quantities"),
        MSMS.recognises,
        read_msms,
        MSMS.columns,
        secondary_tables=("quantities",),
    ),
    Reader(
        "MaxQuant evidence.txt",
        ("matches", "quantities"),
        EVIDENCE.recognises,
        read_evidence,
        {**EVIDENCE.columns, "intensity": required(number("Intensity"))},
        secondary_tables=("matches",),
    ),
    Report(
        "MaxQuant peptides.txt",
        _PEPTIDES,
        "maxquant",
        experiments,
        lambda header: (
            header.has("Proteins") and not header.has("Raw file", "Sample", "Modifications")
        ),
    ).reader,
    Report(
        "MaxQuant modificationSpecificPeptides.txt",
        {**_PEPTIDES, "modifications": required(text("Modifications"))},
        "maxquant",
        experiments,
        lambda header: header.has("Unique (Groups)") and not header.has("Modified sequence"),
        lambda table: with_modifications(table, all_cells(table), _tags),
    ).reader,
    Report(
        "MaxQuant proteinGroups.txt",
        _PROTEIN_GROUPS,
        "maxquant",
        experiments,
        lambda header: (
            header.has("Majority protein IDs", "Only identified by site", "Reverse")
            and not header.has("Sequence", "Modified sequence")
        ),
    ).reader,
]
