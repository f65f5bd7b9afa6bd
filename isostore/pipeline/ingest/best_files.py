"""Choose among the files that a tool writes, so that nothing in them is counted twice.

A tool writes its results at several levels, and names the runs differently in each. So its files
are ranked by format, and those in one folder, or in folders within each other, compete.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from isostore.readers.source import run_name

if TYPE_CHECKING:
    from isostore.pipeline.ingest.inputs import Input

SPECTRA = "spectra with their PSMs"
"""These rank above tables that go by sample. Those that go by run give way in `quantify`."""

_FRAGPIPE_PSMS = ("FragPipe psm.tsv", "FragPipe psm.tsv with reporters")
_QUANTITIES = (
    (
        *("MaxQuant evidence.txt", SPECTRA, "MaxQuant peptides.txt"),
        *("MaxQuant modificationSpecificPeptides.txt", "MaxQuant proteinGroups.txt"),
        *("MaxQuant site table", "MaxQuant msms.txt"),
    ),
    ("MaxQuant evidence.txt", "mzTab"),
    (
        *("FragPipe psm.tsv with reporters", "DIA-NN report", SPECTRA),
        *("FragPipe msstats.csv with reporters", "FragPipe combined_ion.tsv"),
        *("FragPipe combined_modified_peptide.tsv", "FragPipe combined_peptide.tsv"),
        *("FragPipe ion.tsv", "FragPipe combined_protein.tsv"),
    ),
    *product(
        ("FragPipe psm.tsv with reporters", "FragPipe combined_ion.tsv", "DIA-NN report"),
        ("MSstats table",),
    ),
    ("DIA-NN report", "DIA-NN pr_matrix", "DIA-NN pg_matrix"),
    (SPECTRA, "Sage tmt.tsv", "Sage lfq.parquet", "Sage lfq.tsv"),
    (SPECTRA, "Proteome Discoverer peptide groups", "Proteome Discoverer PSMs"),
    ("Proteome Discoverer peptide groups", "Proteome Discoverer proteins"),
    [f"Spectronaut {level} report" for level in ("fragment", "precursor", "peptide", "protein")],
    (SPECTRA, "FlashLFQ peptides", "FlashLFQ peaks", "FlashLFQ proteins"),
    ("quantms features", "MSstats table", "consensusXML", "mzTab"),
    ("quantms features", "quantms proteins"),
)
_PSMS = (
    *product(_FRAGPIPE_PSMS, ("pepXML", "Percolator output", "Percolator decoys")),
    *product(("MaxQuant msms.txt", "MaxQuant evidence.txt"), ("mzTab",)),
    *product(("Percolator output",), ("Crux search results", "Crux search decoys")),
    ("MetaMorpheus PSMs", "mzIdentML"),
    ("quantms PSMs", "mzTab", "consensusXML", "idXML"),
)
_DESIGNS = (
    *product(("design table", "FragPipe psm.tsv with reporters"), ("FragPipe manifest",)),
    ("FragPipe manifest", "SDRF"),  # FragPipe's own leaves the samples blank
)
RANKINGS: dict[tuple[str, ...], Sequence[Sequence[str]]] = {
    ("quantities", "reporters"): _QUANTITIES,
    ("matches",): _PSMS,
    ("design",): _DESIGNS,
}
"""For some tables, lists of formats with the best first."""

BY_PRODUCTS = {
    "DIA-NN report": r"-first-pass[^/]*$",
    "MaxQuant site table": r"/(Oxidation|Deamidation) \(\w+\)Sites\.txt",
    "MetaMorpheus PSMs": r"/Individual File Results/|/(AllPeptides|GPTMD_Candidates)\.psmtsv",
    "Percolator output": r"\.(target|decoy)\.peptides\.txt$",
    "Proteome Discoverer peptide groups": r"_(PeptideIsoforms|Decoy\w+)\.[^/]*$",
    **dict.fromkeys(_FRAGPIPE_PSMS, r"_(un)?calibrated\.(mzML|mgf)$"),
}
"""Beside a file of some format, the paths of files that look like results and only repeat them."""


def best_files(inputs: Sequence[Input], named: Collection[Path]) -> list[Input]:
    """The inputs, each with the tables that a better file has too as `outranked`.

    A file that the user has `named` gives way only with its quantities, and only to its own tool.
    """
    copies = _copies(inputs) - set(named)
    rivals = [each for each in inputs if each.path not in copies]
    offered = {table for each in rivals for table in each.reader.tables}
    spectra = {SPECTRA} if {"spectra", "matches"} <= offered else set()
    places = {(each.path.parent, each.reader.format) for each in rivals if not each.run}

    def outranked(each: Input) -> tuple[str, ...]:
        folder, format = each.path.parent, each.reader.format
        if each.run or each.path in copies:
            return each.reader.tables if each.path in copies else ()
        near = {f for at, f in places if at.is_relative_to(folder) or folder.is_relative_to(at)}
        if each.path in named:
            of_its_tool = {other for other in near if other.split()[0] == format.split()[0]}
            lost = _lost_tables(format, of_its_tool) & {"quantities", "reporters"}
        else:
            lost = _lost_tables(format, near | spectra)
        if "quantities" in lost:
            lost.add("design")  # that of a report describes its own runs
        return tuple(table for table in each.reader.tables if table in lost)

    return [replace(each, outranked=outranked(each)) for each in inputs]


def _lost_tables(format: str, rivals: set[str]) -> set[str]:
    return {
        table
        for tables, rankings in RANKINGS.items()
        for ranking in rankings
        if format in ranking and rivals.intersection(ranking[: ranking.index(format)])
        for table in tables
    }


def _copies(inputs: Sequence[Input]) -> set[Path]:
    """The by-products, and the text files that are there as Parquet too."""
    formats = {each.path: each.reader.format for each in inputs}
    copies = set()
    for path, format in formats.items():
        parquet = path.with_name(f"{run_name(path.name)}.parquet")
        if formats.get(parquet) == format:
            copies.add(path)
    for format, pattern in BY_PRODUCTS.items():
        found = {path for path in formats if re.search(pattern, path.as_posix())}
        if format in (formats[path] for path in formats.keys() - found):
            copies |= found
    return copies
