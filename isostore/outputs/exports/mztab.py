"""mzTab 1.0, as a summary of a quantification: proteins, peptides and PSMs.

An assay is a channel of a run, and a study variable is a sample. Abundances are linear.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from isostore.outputs.exports import mztab_terms as terms
from isostore.outputs.exports.checks import file_at, one_study
from isostore.outputs.exports.options import ExportOptions
from isostore.outputs.files import replacing
from isostore.outputs.tables import as_text
from isostore.store.session import Session
from isostore.version import VERSION

Record = dict[str, Any]

BATCH_ROWS = 1000

_UNKNOWN_SEARCH = dict.fromkeys(("database", "database_version", "search_engine"))


def write(db: Session, output: Path, options: ExportOptions) -> list[Path]:
    """Write one study's file."""
    study = one_study(db, "ion_quantities", "quantify", "mztab")
    numbered = db.model("exports/mztab_assays", study=study)
    assays = numbered.to_arrow_table().to_pylist()

    def records(name: str) -> Iterator[Record]:
        rows = db.query(f"exports/mztab_{name}", mztab_assays=numbered, study=study)
        for batch in rows.to_arrow_reader(BATCH_ROWS):
            yield from batch.to_pylist()

    lines = chain(
        (_line("MTD", pair) for pair in _metadata(db, study, assays)),
        _section("PRH", "PRT", _proteins(records("proteins"), assays)),
        _section("PEH", "PEP", _peptides(records("peptides"), assays)),
        _section("PSH", "PSM", _psms(records("psms"))),
    )
    path = file_at(db, output, "results.mzTab")
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(lines)
    return [path]


def _metadata(db: Session, study: str, assays: list[Record]) -> Iterator[tuple[str, object]]:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Quantification"
    yield "description", f"Study {study}. Assays are channels of runs, study variables are samples."
    yield "software[1]", terms.parameter("MS:1001456", "analysis software", f"isostore {VERSION}")
    latest = db.snapshot.manifest.latest
    steps = [step for step in ("identify", "quantify", "summarize") if (study, step) in latest]
    for number, step in enumerate(steps, 1):
        yield f"software[1]-setting[{number}]", f"{step} = {latest[study, step].method}"
    yield "protein_search_engine_score[1]", terms.PROTEIN_Q_VALUE
    yield "peptide_search_engine_score[1]", terms.Q_VALUE
    yield "psm_search_engine_score[1]", terms.ENGINE_SCORE
    yield "psm_search_engine_score[2]", terms.Q_VALUE
    peptidoforms = db.column(
        "SELECT peptidoform FROM psms WHERE study = $study AND is_accepted "
        "UNION SELECT peptidoform FROM ion_quantities WHERE study = $study",
        study=study,
    )
    yield from terms.modification_metadata(peptidoforms)
    yield "quantification_method", terms.method(assays[0]["label"], assays[0]["kind"])
    yield "protein-quantification_unit", terms.RELATIVE_UNIT
    yield "peptide-quantification_unit", terms.RELATIVE_UNIT
    for run, source in {assay["ms_run"]: assay["source"] for assay in assays}.items():
        yield f"ms_run[{run}]-location", Path(source).absolute().as_uri() if source else None
    for assay in assays:
        name = f"assay[{assay['assay']}]"
        yield f"{name}-quantification_reagent", terms.reagent(assay["label"], assay["channel"])
        yield f"{name}-ms_run_ref", f"ms_run[{assay['ms_run']}]"
    for variable, members in _by_variable(assays).items():
        name = f"study_variable[{variable}]"
        yield f"{name}-assay_refs", ",".join(f"assay[{assay['assay']}]" for assay in members)
        yield f"{name}-description", members[0]["sample"]


def _proteins(rows: Iterable[Record], assays: list[Record]) -> Iterator[Record]:
    variables = _by_variable(assays)
    # A sample's abundance is also its assay's, where it has only one.
    alone = {members[0]["assay"]: key for key, members in variables.items() if len(members) == 1}
    for row in rows:
        amounts = dict(row["by_variable"])
        yield {
            "accession": row["protein"],
            "description": row["description"],
            "taxid": None,
            "species": None,
            **_UNKNOWN_SEARCH,
            "best_search_engine_score[1]": row["q_value"],
            "ambiguity_members": ",".join(row["others"] or ()),
            "modifications": None,
            "protein_coverage": None,  # OpenMS requires this column, and the peptides' spectra_ref
            **_assay_cells("protein", assays, {a: amounts.get(key) for a, key in alone.items()}),
            **_variable_cells("protein", variables, amounts),
            "opt_global_flag": row["flag"],
        }


def _peptides(rows: Iterable[Record], assays: list[Record]) -> Iterator[Record]:
    variables = _by_variable(assays)
    for row in rows:
        yield {
            "sequence": row["sequence"],
            "accession": row["protein"],
            "unique": int(not row["is_shared"]),
            **_UNKNOWN_SEARCH,
            "best_search_engine_score[1]": row["q_value"],
            "modifications": terms.modifications(row["peptidoform"]),
            "retention_time": row["rt_s"],
            "retention_time_window": None,
            "charge": row["charge"],
            "mass_to_charge": row["calc_mz"],
            "spectra_ref": None,
            **_assay_cells("peptide", assays, dict(row["by_assay"] or ())),
            **_variable_cells("peptide", variables, dict(row["by_variable"] or ())),
            "opt_global_peptidoform": row["peptidoform"],
            "opt_global_fragment": row["fragment"],
            "opt_global_flag": row["flag"],
        }


def _psms(rows: Iterable[Record]) -> Iterator[Record]:
    """The accepted PSMs. As the format asks, a PSM has one row for each of its proteins."""
    for number, row in enumerate(rows, 1):
        for protein in row["proteins"] or [None]:
            yield {
                "sequence": row["sequence"],
                "PSM_ID": number,
                "accession": protein,
                "unique": int(len(row["proteins"]) == 1) if protein else None,
                **_UNKNOWN_SEARCH,
                "search_engine_score[1]": row["score"],
                "search_engine_score[2]": row["q_value"],
                "modifications": terms.modifications(row["peptidoform"]),
                "retention_time": row["rt_s"],
                "charge": row["charge"],
                "exp_mass_to_charge": row["precursor_mz"],
                "calc_mass_to_charge": row["calc_mz"],
                "spectra_ref": row["spectra_ref"],
                **dict.fromkeys(("pre", "post", "start", "end")),
            }


def _by_variable(assays: list[Record]) -> dict[int, list[Record]]:
    variables: dict[int, list[Record]] = {}
    for assay in assays:
        variables.setdefault(assay["variable"], []).append(assay)
    return variables


def _assay_cells(level: str, assays: list[Record], amounts: dict[int, Any]) -> Record:
    return {f"{level}_abundance_assay[{a['assay']}]": amounts.get(a["assay"]) for a in assays}


def _variable_cells(level: str, variables: Iterable[int], amounts: dict[int, float]) -> Record:
    """Each sample's abundance, with the two columns of spread that the format requires."""
    return {
        f"{level}_abundance{part}_study_variable[{key}]": None if part else amounts.get(key)
        for key in variables
        for part in ("", "_stdev", "_std_error")
    }


def _section(header: str, prefix: str, records: Iterable[Record]) -> Iterator[str]:
    """A section's lines; none if it has no records."""
    for number, record in enumerate(records):
        if number == 0:
            yield "\n" + _line(header, record)
        yield _line(prefix, record.values())


def _line(prefix: str, values: Iterable[object]) -> str:
    return "\t".join([prefix, *map(_cell, values)]) + "\n"


def _cell(value: object) -> str:
    if value is None or value == "":
        return "null"
    return as_text(re.sub(r"[\t\r\n]", " ", value)) if isinstance(value, str) else repr(value)
