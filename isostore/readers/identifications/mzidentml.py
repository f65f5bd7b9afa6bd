"""mzIdentML 1.1 and later, the identification format of the Proteomics Standards Initiative.

A file lists all its proteins, peptides and their pairings before the results that refer to them.
These wait in a temporary file, so that memory does not grow with the number of PSMs.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import groupby
from urllib.parse import unquote

from isostore import messages
from isostore.chemistry.fixed import FixedModification, Rules
from isostore.chemistry.modifications import by_name
from isostore.errors import counted
from isostore.readers.identifications import localizations
from isostore.readers.identifications import xml_values as values
from isostore.readers.identifications.accessions import is_decoy
from isostore.readers.identifications.psms import Builder, Row
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.xml import Element, elements, local_name, root_tag

_TITLE = "MS:1000796"
_SCANS = ("MS:1001115", "MS:1000797", "MS:1003057")
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")
_MOBILITIES = ("MS:1002815", "MS:1002476")
_CROSS_LINK = "MS:1002511"
_PEPTIDE_TERMINI = {"MS:1001189": "n", "MS:1001190": "c"}
_PROTEIN_TERMINI = ("MS:1002057", "MS:1002058")
_SECONDS = {"UO:0000031": 60.0, "UO:0000032": 3600.0, "UO:0000028": 0.001}
_SECONDS |= {"minute": 60.0, "hour": 3600.0, "millisecond": 0.001}

_SPOOL = """
    CREATE TABLE proteins (id PRIMARY KEY, accession) WITHOUT ROWID;
    CREATE TABLE peptides (id PRIMARY KEY, notation) WITHOUT ROWID;
    CREATE TABLE evidence (id PRIMARY KEY, protein, peptide, is_decoy, post) WITHOUT ROWID;
"""
_EVIDENCE = """
    SELECT accession, peptide, is_decoy, post
    FROM evidence LEFT JOIN proteins ON proteins.id = protein WHERE evidence.id = ?
"""


@values.checked
def read(source: Source) -> Batches:
    """The best item of each result."""
    builder = Builder(source)
    with closing(sqlite3.connect("", check_same_thread=False)) as spool:
        spool.executescript(_SPOOL)
        document = _Document(spool)
        for fixed, results in groupby(document.results(source), key=lambda pair: pair[0]):
            yield from builder.stream((rows for _, rows in results), fixed)
    if document.cross_links:
        messages.warn(
            f"{source.path.name}: left out {counted(document.cross_links, 'cross-link')}."
        )
    builder.finish()


@dataclass
class _Document:
    """What results refer to, by id."""

    spool: sqlite3.Connection
    runs: dict[str, str | None] = field(default_factory=dict)
    protocols: dict[str, Rules] = field(default_factory=dict)
    protocol_of_list: dict[str, str] = field(default_factory=dict)
    cross_links: int = 0

    def results(self, source: Source) -> Iterator[tuple[Rules, list[Row]]]:
        """The rows of each result, with the fixed modifications of its search."""
        referred_to = ("DBSequence", "Peptide", "PeptideEvidence", "SpectraData")
        searches = ("SpectrumIdentification", "SpectrumIdentificationProtocol")
        for element in elements(source, "SpectrumIdentificationResult", *referred_to, *searches):
            if local_name(element) != "SpectrumIdentificationResult":
                self._remember(element)
                continue
            protocol = self.protocol_of_list.get(element.getparent().get("id"), "")
            yield self.protocols.get(protocol, ()), self._rows(element)

    def _remember(self, element: Element) -> None:
        key, get = values.required(element, "id"), element.get
        match local_name(element):
            case "DBSequence":
                self._put(
                    "proteins", key, *values.required(element, "accession").split()[:1] or [key]
                )
            case "Peptide":
                self._put("peptides", key, _notation(element))
            case "PeptideEvidence":
                references = get("dBSequence_ref"), get("peptide_ref")
                self._put("evidence", key, *references, values.is_true(get("isDecoy")), get("post"))
            case "SpectraData":
                location = get("location") or get("name")
                self.runs[key] = unquote(location) if "file:" in (location or "") else location
            case "SpectrumIdentificationProtocol":
                self.protocols[key] = tuple(_fixed_modifications(element))
            case "SpectrumIdentification":
                protocol = get("spectrumIdentificationProtocol_ref")
                self.protocol_of_list[get("spectrumIdentificationList_ref")] = protocol

    def _put(self, table: str, *row: object) -> None:
        self.spool.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(row))})", row)

    def _rows(self, result: Element) -> list[Row]:
        items = list(result.iterchildren("{*}SpectrumIdentificationItem"))
        ranks = [values.integer(item, "rank") or 0 for item in items]
        best = [item for item, rank in zip(items, ranks, strict=True) if rank == min(ranks)]
        spectrum = _spectrum(result) | {
            "run": self.runs.get(result.get("spectraData_ref")),
            "spectrum": values.required(result, "spectrumID").removeprefix("mzMLid="),
        }
        rows = [spectrum | row for item in best if (row := self._psm(item))]
        self.cross_links += bool(best and not rows)
        return rows

    def _psm(self, item: Element) -> Row | None:
        scores, evidence = {}, []
        sites: list[localizations.Entry] = []
        for child in item:
            if child.tag.endswith("Param"):
                if child.get("accession") == _CROSS_LINK:
                    return None
                scores[child.get("name", "")] = child.get("value")
                sites += localizations.of_mzidentml(child)
            elif child.tag.endswith("PeptideEvidenceRef"):
                evidence.append(self._look_up(_EVIDENCE, child, child.get("peptideEvidence_ref")))
        peptide = item.get("peptide_ref") or (evidence[0][1] if evidence else None)
        (notation,) = self._look_up("SELECT notation FROM peptides WHERE id = ?", item, peptide)
        passes = values.is_true(item.get("passThreshold"))
        return (
            values.confidence(scores)
            | _spectrum(item)
            | _protein_columns(evidence)
            | {
                "peptidoform": notation,
                "charge": values.integer(item, "chargeState"),
                "precursor_mz": values.number(item, "experimentalMassToCharge"),
                "reported_mz": values.number(item, "calculatedMassToCharge"),
                "is_rejected": passes is False,
                "localizations": sites or None,
            }
        )

    def _look_up(self, query: str, element: Element, key: str | None) -> tuple:
        found = self.spool.execute(query, (key,)).fetchone()
        if found is None:
            raise ValueError(f"{values.cite(element)} refers to {key!r}, which is not in the file")
        return found


def _protein_columns(evidence: list[tuple]) -> Row:
    """The proteins of a PSM. A target PSM drops decoy proteins whose accessions have no tag."""
    is_all_decoy = all(is_marked for _, _, is_marked, _ in evidence) if evidence else None
    accessions = (
        accession
        for accession, _, is_marked, _ in evidence
        if accession and (is_all_decoy or not is_marked or is_decoy(accession))
    )
    return {
        "proteins": list(dict.fromkeys(accessions)),
        "is_decoy": is_all_decoy,
        "is_protein_c_term": values.ends_protein(post for *_, post in evidence),
    }


def _spectrum(element: Element) -> Row:
    """The title, scan, time and mobility among an element's parameters."""
    found: Row = {}
    for parameter in element.iterchildren("{*}cvParam"):
        accession = parameter.get("accession")
        if accession == _TITLE:
            found["title"] = parameter.get("value") or None
        elif accession in _SCANS and (scan := values.first_number(parameter.get("value"))):
            found["scan"] = int(scan)
        elif accession in _TIMES and (time := values.first_number(parameter.get("value"))):
            name = parameter.get("unitName", "").lower().rstrip("s")
            unit = _SECONDS.get(parameter.get("unitAccession")) or _SECONDS.get(name, 1.0)
            found["rt_s"] = time * unit
        elif accession in _MOBILITIES:
            found["mobility"] = values.first_number(parameter.get("value"))
    return found


def _notation(peptide: Element) -> str:
    sequence = (peptide.findtext("{*}PeptideSequence") or "").strip().upper()
    for change in peptide.iterchildren("{*}SubstitutionModification"):
        new = values.required(change, "replacementResidue")
        if at := values.integer(change, "location"):
            sequence = sequence[: at - 1] + new + sequence[at:]
        else:
            sequence = sequence.replace(values.required(change, "originalResidue"), new)
    tags = [
        (values.integer(entry, "location"), _proforma_tag(entry))
        for entry in peptide.iterchildren("{*}Modification")
    ]
    unplaced = "".join(f"[{tag}]" for at, tag in tags if at is None or at < 0)
    placed = [(at, tag) for at, tag in tags if at is not None and at >= 0]
    return (unplaced and unplaced + "?") + values.tagged(peptide, sequence, placed)


def _proforma_tag(modification: Element) -> str:
    """A modification's known names and its mass, as ProForma lists them."""
    texts = (
        parameter.get(attribute, "")
        for parameter in modification.iterchildren("{*}cvParam")
        for attribute in ("accession", "name", "value")
    )
    names = [known.name for text in texts if (known := by_name(text))][:1]
    mass = values.number(modification, "monoisotopicMassDelta")
    if mass is None and not names:
        mass = values.number(modification, "avgMassDelta")
    if mass is None and not names:
        raise ValueError(f"{values.cite(modification)} has neither a mass nor a Unimod name")
    return "|".join(names if mass is None else [*names, f"{mass:+.6f}"])


def _fixed_modifications(protocol: Element) -> Iterator[FixedModification]:
    for entry in protocol.iter("{*}SearchModification"):
        terms = [parameter.get("accession", "") for parameter in entry.iter("{*}cvParam")]
        if not values.is_true(entry.get("fixedMod")) or set(terms) & set(_PROTEIN_TERMINI):
            continue
        termini = [_PEPTIDE_TERMINI[term] for term in terms if term in _PEPTIDE_TERMINI]
        residues = [letter for letter in entry.get("residues", "") if letter.isupper()]
        if "-term" in entry.get("residues", "").lower():  # against the schema, but some files do it
            termini, residues = [entry.get("residues")[0].lower()], []
        sites = [end + letter for end in termini for letter in residues or [""]] or residues
        tag = next(filter(None, map(by_name, terms)), None) or values.number(entry, "massDelta")
        if tag and sites:
            yield FixedModification(tag, tuple(sites))


def _recognises(source: Source) -> bool:
    root = root_tag(source)
    if root == "mzIdentML":
        raise source.error(
            "it is mzIdentML 1.0, which is obsolete. Convert it with ProteoWizard's idconvert."
        )
    return root == "MzIdentML"


READERS = [Reader("mzIdentML", ("matches",), _recognises, read)]
