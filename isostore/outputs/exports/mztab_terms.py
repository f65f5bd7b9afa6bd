"""mzTab's vocabulary: parameters of the PSI-MS, PRIDE and Unimod ontologies, and modifications."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

from isostore.chemistry.masses import data_rows
from isostore.chemistry.modifications import Modification
from isostore.chemistry.proforma import PeptideError, Peptidoform, parse


def parameter(accession: str, name: str, value: str = "") -> str:
    """`[label, accession, name, value]`. Without an accession it is a user's parameter."""
    name = f'"{name}"' if "," in name else name
    return f"[{accession.partition(':')[0]}, {accession}, {name}, {value}]"


ENGINE_SCORE = parameter("MS:1001153", "search engine specific score")
PROTEIN_Q_VALUE = parameter("MS:1002373", "protein group-level q-value")
Q_VALUE = parameter("MS:1002354", "PSM-level q-value")
RELATIVE_UNIT = parameter("PRIDE:0000393", "Relative quantification unit")

_METHODS = {
    "itraq": parameter("MS:1001837", "iTRAQ quantitation analysis"),
    "tmt": parameter("MS:1002010", "TMT quantitation analysis"),
    "silac": parameter("MS:1001835", "SILAC quantitation analysis"),
    "none": parameter("MS:1001834", "LC-MS label-free quantitation analysis"),
}


def method(label: str, kind: str) -> str:
    """The quantification method of a label."""
    terms = (term for start, term in _METHODS.items() if label.startswith(start))
    return next(terms, parameter("", f"{kind} label {label}"))


def reagent(label: str, channel: str) -> str:
    """The reagent of a channel."""
    if channel == "none":
        return parameter("MS:1002038", "unlabeled sample")
    return parameter("", channel if label == "none" else f"{label} {channel}")


@lru_cache(maxsize=4096)
def modifications(peptidoform: str) -> str | None:
    """A cell such as `0-UNIMOD:737,3-CHEMMOD:+12.5`. None if there is nothing to put in it."""
    peptide = _parsed(peptidoform)
    placed = (f"{at}-{_accession(modification)}" for at, modification in peptide.modifications)
    unplaced = (f"null-{_accession(modification)}" for modification in peptide.unplaced)
    return ",".join([*placed, *unplaced]) or None


def modification_metadata(peptidoforms: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The modifications that occur. A store does not record which were fixed in the search."""
    found = {
        (_accession(modification), modification.name, _site(peptide, at))
        for peptide in map(_parsed, peptidoforms)
        for at, modification in peptide.modifications
    }
    yield "fixed_mod[1]", parameter("MS:1002453", "No fixed modifications searched")
    if not found:
        yield "variable_mod[1]", parameter("MS:1002454", "No variable modifications searched")
    for number, (accession, name, site) in enumerate(sorted(found), 1):
        yield f"variable_mod[{number}]", parameter(accession, name)
        yield f"variable_mod[{number}]-site", site


def _parsed(peptidoform: str) -> Peptidoform:
    """Parse ProForma. A peptide in another tool's notation counts as unmodified."""
    try:
        return parse(peptidoform)
    except PeptideError:
        return Peptidoform("")


def _site(peptide: Peptidoform, position: int) -> str:
    return ["N-term", *peptide.sequence, "C-term"][position]


def _accession(modification: Modification) -> str:
    number = _unimod_numbers().get(modification.name)
    return f"UNIMOD:{number}" if number else f"CHEMMOD:{modification.mass:+.4f}"


@cache
def _unimod_numbers() -> dict[str, str]:
    return {name: number for number, name, *_ in data_rows("unimod.tsv")}
