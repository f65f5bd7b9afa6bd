"""OpenMS' identifications: idXML, and the same elements inside consensusXML.

A `PeptideIdentification` is a spectrum. Its hits have one main score, which each tool replaces by
its own, keeping the earlier ones as parameters.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from isostore.chemistry.mass_shifts import Spot, added_mass
from isostore.readers.identifications import localizations
from isostore.readers.identifications import xml_values as values
from isostore.readers.identifications.accessions import is_decoy
from isostore.readers.identifications.psms import Builder, Row
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.xml import Element, elements, local_name, root_tag

TAGS = ("ProteinHit", "UserParam", "PeptideIdentification", "UnassignedPeptideIdentification")

_ROLES = {
    "q_value": r"(psm-level )?q[-_ ]?value|fdr|ms:1001491|ms:1002054|ms:1002354",
    "peptide_q_value": r"peptide q[-_ ]?value",
    "probability": r"posterior probability|(peptide|inter)prophet probability",
    "error_probability": r"posterior error probability|pep|ms:1001493",
}
_ROLE = re.compile(
    "|".join(f"(?P<{role}>(?:{name})(?:_score)?)" for role, name in _ROLES.items()), re.I
)
_TOTAL_MASS = re.compile(r"(^[.n]?|[.c]|[A-Z])\[(\d+\.\d+)\]")
_PROTEINS = pa.schema({"protein": pa.string(), "description": pa.string(), "q_value": pa.float64()})


@values.checked
def read(source: Source) -> Batches:
    """The best hit of each spectrum."""
    builder, identifications = Builder(source), Identifications()

    def spectra() -> Iterator[list[Row]]:
        for element in elements(source, *TAGS):
            if local_name(element) == "PeptideIdentification":
                yield identifications.rows(element)
            else:
                identifications.remember(element)

    yield from builder.stream(spectra())
    yield from identifications.reported_proteins()
    builder.finish()


@dataclass
class Identifications:
    """The proteins and runs that a file's identifications refer to."""

    accessions: dict[str, str] = field(default_factory=dict)
    decoys: set[str] = field(default_factory=set)
    described: list[dict[str, Any]] = field(default_factory=list)
    runs: dict[object, list[str]] = field(default_factory=dict)
    """The spectrum files of each `IdentificationRun`, by its id or, in idXML, by the element."""

    def remember(self, element: Element) -> None:
        """Take in a `ProteinHit` or a `UserParam`."""
        parent = element.getparent()
        if local_name(element) == "ProteinHit":
            self._remember_protein(element, parent.get("score_type", ""))
        elif (
            element.get("name") == "spectra_data" and local_name(parent) == "ProteinIdentification"
        ):
            run = parent.getparent()
            files = element.get("value", "").removeprefix("[").removesuffix("]").split(",")
            self.runs[run.get("id", run)] = [name.strip() for name in files if name.strip()]

    def _remember_protein(self, hit: Element, score_type: str) -> None:
        key, stated = values.required(hit, "id"), parameters(hit)
        self.accessions[key] = accession = values.required(hit, "accession")
        q_value = _confidence({score_type: hit.get("score")}).get("q_value")
        description = stated.get("Description") or None
        if stated.get("target_decoy") == "decoy":
            self.decoys.add(key)
        elif description or q_value is not None:
            self.described.append(
                {"protein": accession, "description": description, "q_value": q_value}
            )

    def reported_proteins(self) -> Batches:
        """The target proteins that have a description or a q-value."""
        if self.described:
            yield "reported_proteins", pa.Table.from_pylist(self.described, _PROTEINS)

    def rows(self, identification: Element) -> list[Row]:
        """The best hits of a spectrum. Their `run` is None if the file does not say."""
        is_higher = values.is_true(identification.get("higher_score_better")) is not False
        hits = [
            (values.number(hit, "score"), hit)
            for hit in identification.iterchildren("{*}PeptideHit")
        ]
        scores = [score for score, _ in hits if score is not None]
        best = (max if is_higher else min)(scores, default=None)
        stated, score_type = parameters(identification), identification.get("score_type") or None
        spectrum = {
            "run": self._run(identification, stated),
            "spectrum": identification.get("spectrum_reference")
            or stated.get("spectrum_reference"),
            "rt_s": values.number(identification, "RT"),
            "precursor_mz": values.number(identification, "MZ"),
            "score": best,
            "score_name": score_type,
            "higher_is_better": is_higher,
        }
        return [spectrum | self._psm(hit, score_type) for score, hit in hits if score == best]

    def _run(self, identification: Element, stated: dict[str, str | None]) -> str | None:
        key = identification.get("identification_run_ref", identification.getparent())
        files = self.runs.get(key, [])
        if files and (index := stated.get("id_merge_index")):
            if not 0 <= int(index) < len(files):
                raise ValueError(f"{values.cite(identification)} is from a run that is not listed")
            return files[int(index)]
        if len(files) != 1 and (origin := stated.get("file_origin")):
            return origin
        return files[0] if len(files) == 1 else None

    def _psm(self, hit: Element, score_type: str | None) -> Row:
        stated = parameters(hit)
        kind = stated.get("target_decoy")
        keys = hit.get("protein_refs", "").split()
        if missing := [key for key in keys if key not in self.accessions]:
            raise ValueError(
                f"{values.cite(hit)} refers to {missing[0]!r}, which is not in the file"
            )
        # A target PSM drops decoy proteins whose accessions have no tag.
        kept = (
            k
            for k in keys
            if kind == "decoy" or k not in self.decoys or is_decoy(self.accessions[k])
        )
        return _confidence({score_type or "": hit.get("score")}, stated) | {
            "peptidoform": _TOTAL_MASS.sub(_as_difference, values.required(hit, "sequence")),
            "charge": values.integer(hit, "charge"),
            "proteins": list(dict.fromkeys(self.accessions[key] for key in kept)),
            "is_decoy": kind and kind == "decoy",
            "is_protein_c_term": values.ends_protein(hit.get("aa_after", "").split()),
            "localizations": list(localizations.of_idxml(stated)) or None,
        }


def parameters(element: Element) -> dict[str, str | None]:
    """The values of an element's own `UserParam`s, by name."""
    return {
        each.get("name", ""): each.get("value") for each in element.iterchildren("{*}UserParam")
    }


def _confidence(*scores: dict[str, str | None]) -> Row:
    """The q-values and the probability among named scores. The first of a kind counts."""
    found: Row = {}
    for name, text in (pair for named in scores for pair in named.items()):
        if (role := _ROLE.fullmatch(name)) and (value := values.to_float(text)) is not None:
            if role.lastgroup == "error_probability":
                found.setdefault("probability", 1 - value)
            else:
                found.setdefault(str(role.lastgroup), value)
    return found


def _as_difference(found: re.Match[str]) -> str:
    """A mass without a sign includes its residue, or the H or OH of its terminus."""
    place = found[1] if found[1].isupper() else "c" if found.start() else "n"
    return f"{found[1]}[{added_mass(float(found[2]), Spot(place, place.upper())):+.6f}]"


READERS = [Reader("idXML", ("matches",), lambda s: root_tag(s) == "IdXML", read)]
