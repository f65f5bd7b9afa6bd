"""The PSM section of mzTab 1.0 (Griss et al. 2014): one row a PSM and protein."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import unquote

import pyarrow as pa

from isostore.messages import holding
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import Columns, charge, filled, flag, number, text
from isostore.readers.tables.grids import Row
from isostore.readers.tables.header import Header, top_rows
from isostore.readers.tables.loader import Body
from isostore.readers.tables.table import Table, open_table, spellings
from isostore.sql_text import read_query

COLUMNS = {
    "sequence": filled(text("sequence")),
    "psm": text("PSM_ID"),
    "protein": text("accession"),
    "modifications": text("modifications"),
    "spectra": text("spectra_ref"),
    "times": text("retention_time"),
    "charge": charge("charge"),
    "observed_mz": number("exp_mass_to_charge"),
    "calculated_mz": number("calc_mass_to_charge"),
    "score": number("search_engine_score[1]"),
    "q_value": number("opt_global_cv_MS:1002354_PSM-level_q-value", "opt_global_q-value"),
    "is_decoy": flag("opt_global_cv_MS:1002217_decoy_peptide", "opt_global_decoy"),
}

Metadata = dict[str, str]

_Q_VALUE = re.compile(r"q-?_?value", re.IGNORECASE)
_LOWER_IS_BETTER = re.compile(
    r"[qep][-_ ]?value|expect|\bpep\b|error prob|\bfdr|false discovery", re.IGNORECASE
)
_OUTSIDE_BRACKETS = r"(?:\[[^\]]*\]|[^\[{}])+"
_MODIFICATION = re.compile(r"(?:((?:(?:\d+|null)(?:\[[^\]]*\])?\|?)+)-)?(.+)")


def recognises(source: Source) -> bool:
    """Whether the file starts with mzTab's metadata."""
    return any(map(_is_version, top_rows(source)))


def _is_version(row: Header) -> bool:
    return row.keys[:2] == ["mtd", "mztabversion"]


def read(source: Source) -> Batches:
    """The PSMs, each with all its proteins."""
    metadata, header = _metadata_and_header(source)
    score_name = _parameter(metadata.get("psm_search_engine_score[1]", ""))[2]
    columns = _with_q_value(header, metadata)
    with open_table(source, header, columns, Body(section=_psm_rows)) as table:
        locations = {
            name.removesuffix("-location"): unquote(value)
            for name, value in metadata.items()
            if re.fullmatch(r"ms_run\[\d+\]-location", name) and value != "null"
        }
        psms = table.arrow(
            read_query("readers/mztab"),
            locations=spellings(list(locations), locations.get),
            modification_lists=_modification_lists(table),
            score_name=score_name or "score",
            higher_is_better=not _LOWER_IS_BETTER.search(score_name),
            time_unit_s=60 if "minute" in metadata.get("colunit-psm retention_time", "") else 1,
        )
    yield "matches", to_matches(source, psms, _fixed_modifications(metadata))


def _metadata_and_header(source: Source) -> tuple[Metadata, Header]:
    grid = next(filter(_is_version, top_rows(source))).grid
    metadata: Metadata = {}
    with holding():
        for line, row in grid.rows(source):
            prefix, name, value, *_ = cells = [cell.strip() for cell in row] + ["", ""]
            if prefix == "PSH":
                header = Header(grid, line, tuple(cells[:-2]))
                if header.has("sequence"):
                    return metadata, header
            elif prefix == "MTD" and name.startswith("colunit"):  # one row a column
                metadata[f"{name} {value.partition('=')[0].strip()}"] = value
            elif prefix == "MTD":
                metadata[name] = value
    raise source.error(
        "this mzTab has no PSM section, which is the one that isostore reads. "
        "Export it again with its PSMs; if it had them, it is cut short."
    )


def _psm_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """The PSM rows. One that is cut off inside its prefix is kept, so that it gets refused."""
    return (row for row in rows if "PSM".startswith(row[1][0].strip()))


def _parameter(text: str) -> list[str]:
    """The vocabulary, accession, name and value of `[MS, MS:1001171, Mascot:score, ]`."""
    parts = re.findall(r'\s*("[^"]*"|[^,]*)\s*,', text.strip().strip("[]") + ",,,,")
    return [part.strip().strip('"') for part in parts[:4]]


def _with_q_value(header: Header, metadata: Metadata) -> Columns:
    """The columns, with a search engine score as `q_value` if the metadata says that it is one."""
    for name, value in metadata.items():
        if name.startswith("psm_search_engine_score") and _Q_VALUE.search(_parameter(value)[2]):
            heading = name.removeprefix("psm_")
            if header.has(heading):
                return {**COLUMNS, "q_value": replace(COLUMNS["q_value"], headings=(heading,))}
    return COLUMNS


def _fixed_modifications(metadata: Metadata) -> list[str]:
    """The fixed modifications in the metadata, which some writers leave out of the rows."""
    fixed = []
    for name, value in metadata.items():
        if re.fullmatch(r"fixed_mod\[\d+\]", name) and (site := metadata.get(f"{name}-site")):
            position = metadata.get(f"{name}-position", "")
            if "Protein" in position:
                continue
            if "term" in position and len(site) == 1:
                site = f"{position.removeprefix('Any ')} {site}"
            _, accession, title, _ = _parameter(value)
            is_known = accession.upper().startswith(("UNIMOD:", "CHEMMOD:"))
            fixed.append(f"{_tag(accession) if is_known else title}@{site}")
    return fixed


def _modification_lists(table: Table) -> pa.Table:
    """Each text in the column `modifications`, and what it lists."""
    given = table.distinct("modifications")
    kind = pa.list_(pa.struct({"position": pa.int32(), "tag": pa.utf8()}))
    listed = pa.array([_modifications(text) for text in given], kind)
    return pa.table({"given": pa.array(given, pa.utf8()), "listed": listed})


def _modifications(text: str) -> list[tuple[int, str]]:
    """Positions and tags of `0-UNIMOD:214,3|4-UNIMOD:21`. Position -1 is an unknown one."""
    listed = []
    for item in re.findall(_OUTSIDE_BRACKETS.format(","), "" if text == "0" else text):
        found = _MODIFICATION.fullmatch(item.strip())
        if found and not found[2].startswith("["):  # a parameter in its place is a neutral loss
            sites = re.findall(_OUTSIDE_BRACKETS.format("|"), found[1] or "null")
            position = max(sites, key=_site_probability).partition("[")[0]
            listed.append((-1 if position == "null" else int(position), _tag(found[2])))
    return listed


def _site_probability(site: str) -> float:
    """The score of `3[MS, MS:1001876, modification probability, 0.8]`; 0 without one."""
    score = re.search(r",\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*\]$", site)
    return float(score[1]) if score else 0.0


def _tag(accession: str) -> str:
    """An accession as ProForma has it. A CHEMMOD is a mass or a formula."""
    accession = accession.partition("|")[0].strip()
    kind, _, value = accession.partition(":")
    if kind.upper() != "CHEMMOD":
        return accession
    if not re.search("[A-DF-Z]", value):
        return value if value.startswith(("+", "-")) else f"+{value}"
    sign = "-" if value.startswith("-") else ""
    atoms = re.findall(r"([A-Z][a-z]?)\(?(-?\d*)\)?", value)
    return "Formula:" + "".join(f"{atom}{int(sign + '1') * int(n or 1)}" for atom, n in atoms)


READERS = [Reader("mzTab", ("matches",), recognises, read)]
