"""mzTab 1.0 (Griss et al. 2014): PSMs, proteins, and abundances of peptides or else proteins."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import pyarrow as pa

from isostore.messages import holding, note
from isostore.readers.identifications import accessions
from isostore.readers.identifications.psms import to_matches
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import (
    Columns,
    charge,
    flag,
    number,
    required,
    series,
    text,
    whole,
)
from isostore.readers.tables.grids import Row
from isostore.readers.tables.header import Header, top_rows
from isostore.readers.tables.loader import Body
from isostore.readers.tables.mztab_metadata import Assay, Metadata, proforma_tag
from isostore.readers.tables.quantities import measurements, quantities
from isostore.readers.tables.table import Table, open_table, spellings
from isostore.sql_text import read_query

_COMMON = {
    "protein": text("accession"),
    "is_decoy": flag(
        "opt_global_cv_MS:1002217_decoy_peptide",
        "opt_global_cv_PRIDE:0000303_decoy_hit",
        "opt_global_decoy",
    ),
}
_IONS = {
    **_COMMON,
    "sequence": required(text("sequence")),  # null where OpenMS lists what it did not identify
    "modifications": text("modifications"),
    "charge": charge("charge"),
}
PSMS = {
    **_IONS,
    "spectra": text("spectra_ref"),
    "scan": whole("opt_global_cv_MS:1000776_scan_number_only_nativeID_format"),
    "times": text("retention_time"),
    "observed_mz": number("exp_mass_to_charge"),
    "calculated_mz": number("calc_mass_to_charge"),
    "score": number("search_engine_score[1]"),
    "q_value": number("opt_global_cv_MS:1002354_PSM-level_q-value", "opt_global_q-value"),
    "pep": number(
        "opt_global_Posterior_Error_Probability_score", "opt_global_Posterior_Error_Probability"
    ),
}
PEPTIDES = {**_IONS, "fragment": text("opt_global_fragment")}
PROTEINS = {
    **_COMMON,
    "members": text("ambiguity_members"),
    "description": text("description"),
    "organism": text("species"),
    "kind": text("opt_global_result_type"),
}
LONGEST_GRADIENT_MIN = 600
"""MaxQuant writes minutes where the format has seconds. Larger times must be seconds after all."""

_DECOY = accessions.pattern(accessions.DECOY)
_SECTIONS = {"PRH": "PRT", "PEH": "PEP", "PSH": "PSM"}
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
    """The PSMs with all their proteins, what is said of the proteins, and the abundances."""
    file = _File.of(source)
    psms = _psms(file) if file.has("PSM", "sequence") else None
    if psms is not None:
        yield "matches", psms
    proteins = _proteins(file)
    yield "reported_proteins", proteins.drop_columns("members")
    abundances = list(_peptide_quantities(file, psms, proteins)) or list(_protein_quantities(file))
    yield from abundances
    if psms is None and not abundances:
        raise source.error(
            "this mzTab has no PSM section, and no abundances of peptides or proteins. "
            "Export it again with them; if it had them, it is cut short."
        )


@dataclass(frozen=True)
class _File:
    """A file's metadata, and the header of each of its sections, by the prefix of their rows."""

    source: Source
    metadata: Metadata
    headers: dict[str, Header]

    @classmethod
    def of(cls, source: Source) -> _File:
        grid = next(filter(_is_version, top_rows(source))).grid
        values, headers = {}, {}
        with holding():
            for line, row in grid.rows(source):
                prefix, name, value, *_ = cells = [cell.strip() for cell in row] + ["", ""]
                if prefix in _SECTIONS:
                    headers[_SECTIONS[prefix]] = Header(grid, line, tuple(cells[:-2]))
                elif prefix == "MTD" and name.startswith("colunit"):  # one row a column
                    values[f"{name} {value.partition('=')[0].strip()}"] = value
                elif prefix == "MTD":
                    values[name] = value
                if len(headers) == len(_SECTIONS):
                    break
        return cls(source, Metadata(values), headers)

    def has(self, section: str, heading: str) -> bool:
        return section in self.headers and self.headers[section].has(heading)

    def open(self, section: str, columns: Columns) -> AbstractContextManager[Table]:
        def own_rows(rows: Iterator[Row]) -> Iterator[Row]:
            """A row that is cut off inside its prefix is kept, so that it gets refused."""
            return (row for row in rows if section.startswith(row[1][0].strip()))

        return open_table(self.source, self.headers[section], columns, Body(section=own_rows))

    def abundance_columns(self, section: str) -> list[dict[int, Assay]]:
        """The positions of the abundances by assay, and of those by study variable."""
        kinds = {
            "assay": self.metadata.of_assays,
            "study_variable": self.metadata.of_study_variables,
        }
        found = []
        for kind, assays_of in kinds.items() if section in self.headers else ():
            pattern = rf"(?:peptide|protein)_abundance_{kind}\[(\d+)\]"
            if columns := self.headers[section].matching(pattern):
                assays = assays_of([int(match[1]) for match in columns.values()])
                found.append(dict(zip(columns, assays, strict=True)))
        return found


def _psms(file: _File) -> pa.Table:
    metadata, columns = file.metadata, PSMS
    if file.has("PSM", heading := f"search_engine_score[{metadata.q_value_number('psm')}]"):
        columns = {**PSMS, "q_value": number(heading)}
    score_name = metadata.scores("psm").get(1, "")
    with file.open("PSM", columns) as table:
        if metadata.numbered("ms_run[#]-location").keys() - {1}:
            table.refuse(
                "NOT list_contains($known, split_part(spectra, ':', 1))",
                "names an ms_run that the metadata lacks. Export the file again.",
                known=list(metadata.runs),
            )
        psms = table.arrow(
            read_query("readers/mztab"),
            locations=spellings(list(metadata.runs), metadata.runs.get),
            modification_lists=_modification_lists(table),
            score_name=score_name or "score",
            higher_is_better=not _LOWER_IS_BETTER.search(score_name),
            time_unit_s=_time_unit_s(table, metadata),
        )
    if peak_lists := [run for run in metadata.runs.values() if run.endswith(".apl")]:
        note(
            f"{file.source.path.name} names MaxQuant's peak lists, such as {peak_lists[0]}, in "
            "place of runs. To link its PSMs to spectra, ingest msms.txt instead."
        )
    return to_matches(file.source, psms, metadata.fixed_modifications)


def _time_unit_s(table: Table, metadata: Metadata) -> int:
    if unit := metadata.values.get("colunit-psm retention_time"):
        return 60 if "minute" in unit else 1
    late = f"first_number(times) > {LONGEST_GRADIENT_MIN}"
    return 60 if metadata.is_from_maxquant and table.first_row(late) is None else 1


def _proteins(file: _File) -> pa.Table:
    """Rows of `reported_proteins`, with each group's `members`."""
    if not file.has("PRT", "accession"):
        return pa.schema({"protein": pa.utf8(), "members": pa.list_(pa.utf8())}).empty_table()
    q_value = number(f"best_search_engine_score[{file.metadata.q_value_number('protein')}]")
    with file.open("PRT", {**PROTEINS, "q_value": q_value}) as table:
        return table.arrow(read_query("readers/mztab_proteins"), decoy_pattern=_DECOY)


def _peptide_quantities(file: _File, psms: pa.Table | None, proteins: pa.Table) -> Batches:
    """The abundances by assay, or else by study variable, if there are any."""
    for assays in file.abundance_columns("PEP") if file.has("PEP", "sequence") else ():
        with file.open("PEP", {**PEPTIDES, "abundances": series("number", assays)}) as table:
            if _has_abundances(table):
                no_psms = pa.schema({"sequence": pa.utf8(), "proteins": pa.list_(pa.utf8())})
                rows = measurements(
                    table,
                    read_query("readers/mztab_peptides"),
                    modification_lists=_modification_lists(table),
                    psms=no_psms.empty_table() if psms is None else psms,
                    proteins=proteins,
                    decoy_pattern=_DECOY,
                    **_assay_lists(assays),
                )
                yield from quantities(table, rows, file.metadata.fixed_modifications, spell_run=str)
                return


def _protein_quantities(file: _File) -> Batches:
    for assays in file.abundance_columns("PRT"):
        with file.open("PRT", {**PROTEINS, "abundances": series("number", assays)}) as table:
            if _has_abundances(table):
                query = read_query("readers/mztab_protein_abundances")
                rows = measurements(table, query, decoy_pattern=_DECOY, **_assay_lists(assays))
                yield from quantities(table, rows, spell_run=str)
                return


def _has_abundances(table: Table) -> bool:
    return table.first_row("list_max(abundances) > 0") is not None


def _assay_lists(assays: dict[int, Assay]) -> dict[str, list[str | None]]:
    return {
        "runs": [assay.run for assay in assays.values()],
        "channels": [assay.channel for assay in assays.values()],
    }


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
            listed.append((-1 if position == "null" else int(position), proforma_tag(found[2])))
    return listed


def _site_probability(site: str) -> float:
    """The score of `3[MS, MS:1001876, modification probability, 0.8]`; 0 without one."""
    score = re.search(r",\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*\]$", site)
    return float(score[1]) if score else 0.0


READERS = [
    Reader("mzTab", ("matches", "quantities"), recognises, read, secondary_tables=("quantities",))
]
