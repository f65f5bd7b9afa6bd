"""Choose among the files that a tool writes, so that nothing in them is counted twice.

A tool writes its results at several levels, and names the runs differently in each. So its files
are ranked by format, and those in one folder, or in folders within each other, compete.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from isostore.readers.source import run_name

if TYPE_CHECKING:
    from isostore.pipeline.ingest.inputs import Input

_SPECTRA = "spectra with their PSMs"
"""These rank above tables that go by sample. Those that go by run give way in `quantify`."""

_QUANTITIES = (
    (
        *("MaxQuant evidence.txt", _SPECTRA, "MaxQuant peptides.txt"),
        *("MaxQuant modificationSpecificPeptides.txt", "MaxQuant proteinGroups.txt"),
        *("MaxQuant msms.txt", "mzTab"),
    ),
    (
        *("FragPipe psm.tsv with reporters", "DIA-NN report", _SPECTRA),
        *("FragPipe msstats.csv with reporters", "FragPipe combined_ion.tsv"),
        *("FragPipe combined_modified_peptide.tsv", "FragPipe combined_peptide.tsv"),
        *("FragPipe ion.tsv", "FragPipe combined_protein.tsv"),
    ),
    (
        "FragPipe psm.tsv with reporters",
        "DIA-NN report",
        "FragPipe combined_ion.tsv",
        "MSstats table",
    ),
    ("DIA-NN report", "DIA-NN pr_matrix", "DIA-NN pg_matrix"),
    (_SPECTRA, "Sage tmt.tsv", "Sage lfq.parquet", "Sage lfq.tsv"),
    (
        *(_SPECTRA, "Proteome Discoverer peptide groups", "Proteome Discoverer PSMs"),
        "Proteome Discoverer proteins",
    ),
    tuple(
        f"Spectronaut {level} report" for level in ("fragment", "precursor", "peptide", "protein")
    ),
    (_SPECTRA, "FlashLFQ peptides", "FlashLFQ peaks", "FlashLFQ proteins"),
    ("quantms features", "MSstats table", "consensusXML", "mzTab", "quantms proteins"),
)
_PSMS = (
    ("FragPipe psm.tsv", "FragPipe psm.tsv with reporters", "pepXML"),
    ("FragPipe psm.tsv", "FragPipe psm.tsv with reporters", "Percolator output"),
    ("FragPipe psm.tsv", "FragPipe psm.tsv with reporters", "Percolator decoys"),
    ("Percolator output", "Crux search results"),
    ("Percolator output", "Crux search decoys"),
    ("MaxQuant msms.txt", "mzTab"),
    ("MaxQuant evidence.txt", "mzTab"),
    ("MetaMorpheus PSMs", "mzIdentML"),
    ("quantms PSMs", "mzTab", "consensusXML", "idXML"),
)
_DESIGNS = (
    ("design table", "FragPipe manifest"),
    ("FragPipe psm.tsv with reporters", "FragPipe manifest"),
    ("FragPipe manifest", "SDRF"),  # FragPipe's own leaves the samples blank
)
RANKINGS = {("quantities", "reporters"): _QUANTITIES, ("matches",): _PSMS, ("design",): _DESIGNS}
"""For some tables, lists of formats with the best first."""


def best_files(inputs: Sequence[Input], named: Collection[Path]) -> list[Input]:
    """The inputs, each with the tables that a better file has too as `outranked`.

    A file that the user has `named` gives way only with its quantities, and only to its own tool.
    """
    offered = {table for each in inputs for table in each.reader.tables}
    has_spectra = {"spectra", "matches"} <= offered
    by_folder = {(each.path.parent, each.reader.format): each for each in inputs}

    def outranked(each: Input) -> tuple[str, ...]:
        folder, format, is_named = each.path.parent, each.reader.format, each.path in named
        near = {
            other
            for place, other in by_folder
            if (place.is_relative_to(folder) or folder.is_relative_to(place))
            and (not is_named or other.split()[0] == format.split()[0])
        } | ({_SPECTRA} if has_spectra and not is_named else set())
        lost = [
            table
            for tables, rankings in RANKINGS.items()
            for ranking in rankings
            if format in ranking and near.intersection(ranking[: ranking.index(format)])
            for table in tables
            if not is_named or table in ("quantities", "reporters")
        ]
        if "quantities" in lost:
            lost.append("design")  # that of a report describes its own runs
        return tuple(table for table in each.reader.tables if table in lost)

    ranked = {
        format for rankings in RANKINGS.values() for ranking in rankings for format in ranking
    }
    found = {each.path for each in inputs}
    return [
        replace(each, outranked=each.reader.tables)
        if each.path not in named and _is_copy(each, found)
        else replace(each, outranked=outranked(each))
        if each.reader.format in ranked
        else each
        for each in inputs
    ]


def _is_copy(each: Input, paths: Collection[Path]) -> bool:
    """Whether a file is a text copy of a Parquet file, or a stage on the way to another file."""
    path = each.path
    parquet = path.with_name(f"{run_name(path.name)}.parquet")
    name = path.name.replace("-first-pass", "").replace(".peptides.txt", ".psms.txt")
    final = path.with_name(name.replace("Peptides.psm", "PSMs.psm"))
    is_of_one_file = each.reader.format == "MetaMorpheus PSMs" and any(
        other.name == "AllPSMs.psmtsv" and path.parent.parent == other.parent for other in paths
    )
    return each.run is None and (
        parquet in paths or (final != path and final in paths) or is_of_one_file
    )
