"""Localisation probabilities in the XML formats, as entries of `matches.localizations`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from isostore.readers.identifications import xml_values as values
from isostore.readers.xml import Element

Entry = dict[str, Any]

_FULL_SCALES = {"MS:1001969": 100, "MS:1001971": 100, "MS:1003147": 1, "MS:1001876": 1}
"""What a certain site gets from phosphoRS, from PTMProphet, and as a modification probability."""
_BY_RESIDUE = re.compile(r"[A-Z]\(?(\d+)\)?(?:\((.+?)\))?:\s*(\d+(?:\.\d+)?)")
_BY_INDEX = re.compile(r"\d+:(\d+(?:\.\d+)?(?:[eE]-?\d+)?):(\d+(?:\|\d+)*):\w+")


def of_pepxml(analysis: Element) -> Iterator[Entry]:
    """PTMProphet's, in an `analysis_result`. It names a modification like `STY:79.9663`."""
    for result in analysis.iterchildren("{*}ptmprophet_result"):
        for site in result.iterchildren("{*}mod_aminoacid_probability"):
            probability = values.to_float(site.get("probability"))
            yield from _entry(result.get("ptm"), values.integer(site, "position"), probability)


def of_mzidentml(parameter: Element) -> Iterator[Entry]:
    """Those in a PSM's parameter: `S(8): 99.5; T(9): 0.5`, or in version 1.2 `1:99.5:8:true`."""
    if not (scale := _FULL_SCALES.get(parameter.get("accession", ""))):
        return
    text = parameter.get("value", "")
    if found := _BY_INDEX.fullmatch(text):
        for position in found[2].split("|"):
            yield from _entry(None, int(position), float(found[1]) / scale)
    for position, name, value in _BY_RESIDUE.findall(text):
        yield from _entry(name or "Phospho", int(position), float(value) / scale)


def of_idxml(parameters: Mapping[str, str | None]) -> Iterator[Entry]:
    """LuciPHOr's local false localisation rate is the chance that any site of the hit is wrong."""
    if (rate := values.to_float(parameters.get("Luciphor_local_flr"))) is not None:
        yield from _entry(None, None, 1 - rate)


def _entry(name: str | None, position: int | None, probability: float | None) -> Iterator[Entry]:
    if probability is not None and 0 <= probability <= 1:
        yield {"modification": name, "position": position, "probability": probability}
