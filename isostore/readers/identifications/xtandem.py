"""The XML output of X!Tandem.

A spectrum's `group` has a `domain` for each place in a protein where a best peptide lies. The
positions of modifications count along the protein, and masses are those of MH+.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from isostore.chemistry.masses import PROTON, mz
from isostore.readers.identifications import xml_values as values
from isostore.readers.identifications.psms import Builder, Row
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.xml import Element, elements, head_text, root_tag

_ID_STEP = 100_000_000  # added to a spectrum's id for each further charge that is tried
_REVERSED = ":reversed"


@values.checked
def read(source: Source) -> Batches:
    """The best PSM of each spectrum."""
    builder = Builder(source)
    models = (group for group in elements(source, "group") if group.get("type") == "model")
    yield from builder.stream(list(_rows(group)) for group in models)
    builder.finish()


def _rows(group: Element) -> Iterator[Row]:
    spectrum = _spectrum(group)
    for protein in group.iterchildren("{*}protein"):
        accession = _accession(protein)
        for domain in protein.iter("{*}domain"):
            mh = values.number(domain, "mh")
            yield (
                spectrum
                | values.confidence(domain.attrib)
                | {
                    "peptidoform": _notation(domain),
                    "reported_mass": mh and mh - PROTON,
                    "proteins": [accession] if accession else [],
                    "is_protein_c_term": values.ends_protein([domain.get("post", "")[:1]]),
                }
            )


def _spectrum(group: Element) -> Row:
    searched = re.fullmatch(r"models from '(.*)'", group.getparent().get("label", ""))
    notes = (note.text or "" for note in group.iterfind("{*}group/{*}note[@label='Description']"))
    title, _, time = next(notes, "").partition("RTINSECONDS=")
    mh, charge = values.number(group, "mh"), values.integer(group, "z")
    number = values.integer(group, "id")
    return {
        "run": searched and searched[1],
        "title": title.strip() or None,
        "spectrum": None if number is None else str(number % _ID_STEP),
        "rt_s": _seconds(group.get("rt") or time),
        "charge": charge,
        "precursor_mz": mz(mh - PROTON, charge) if mh and charge else None,
    }


def _seconds(text: str) -> float | None:
    """A time in seconds, or a duration such as `PT12M3.5S` that was copied from mzXML."""
    if duration := re.fullmatch(r"PT(?:([\d.]+)M)?(?:([\d.]+)S)?", text):
        return 60 * float(duration[1] or 0) + float(duration[2] or 0)
    return values.first_number(text)


def _accession(protein: Element) -> str:
    """From the description, as the label is cut short and so loses the mark of a decoy."""
    description = (protein.findtext("{*}note") or protein.get("label", "")).strip()
    accession = "".join(description.removesuffix(_REVERSED).split()[:1])
    return accession + _REVERSED * description.endswith(_REVERSED)


def _notation(domain: Element) -> str:
    sequence, tags = values.required(domain, "seq"), []
    for entry in domain.iterchildren("{*}aa"):
        position = int(values.required(entry, "at")) - int(values.required(domain, "start")) + 1
        if mutant := entry.get("pm"):  # a point mutation, with the change of residue as its mass
            sequence = sequence[: position - 1] + mutant + sequence[position:]
        elif mass := values.number(entry, "modified"):
            tags.append((position, f"{mass:+.6f}"))
    return values.tagged(domain, sequence, tags)


def _recognises(source: Source) -> bool:
    """X!Tandem's parameter and taxonomy files have the same root, but no models."""
    return root_tag(source) == "bioml" and bool(
        re.search(r"""models from|type=["']model""", head_text(source))
    )


READERS = [Reader("X!Tandem XML", ("matches",), _recognises, read)]
