"""Picks out of an mzML 1.0 or 1.1 element what the store keeps, by PSI-MS accession.

Values stay text here, and nothing depends on what a value is, only on whether it is there. That
is what lets `mzml_shapes` reuse one element's reading for all that have the same markup.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from isostore.readers.spectra.binary import Encoding
from isostore.readers.xml import Element, local_name

Terms = dict[str, dict[str, str]]
"""The attributes of some cvParams by accession, and of userParams by name."""

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
MSN_SPECTRUM = "MS:1000580"
SIM_SPECTRUM = "MS:1000582"
NEGATIVE_SCAN = "MS:1000129"
POSITIVE_SCAN = "MS:1000130"
WINDOW_EDGES = ("MS:1000501", "MS:1000500")
CENTROID = "MS:1000127"
PROFILE = "MS:1000128"
TITLE = "MS:1000796"
SCAN_START_TIME = "MS:1000016"
ELUTION_TIME = "MS:1000826"
FILTER_STRING = "MS:1000512"
FAIMS_VOLTAGE = "MS:1001581"
SELECTED_MZ = "MS:1000744"
MZ = "MS:1000040"
CHARGE = "MS:1000041"
ISOLATION_TARGET = "MS:1000827"
ISOLATION_BELOW = "MS:1000828"
ISOLATION_ABOVE = "MS:1000829"
MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
TIME_ARRAY = "MS:1000595"
NO_COMPRESSION = "MS:1000576"

MOBILITIES = ("MS:1002815", "MS:1002476", "drift time")
"""Inverse reduced mobility and drift time. Early msconvert wrote the latter as a userParam."""

MOBILITY_ARRAYS = frozenset(
    {"MS:1002893", "MS:1002816", "MS:1003007", "MS:1003154"}  # ion mobility
    | {"MS:1003006", "MS:1003008", "MS:1003155"}  # inverse reduced mobility
    | {"MS:1002477", "MS:1003153", "MS:1003156"}  # drift time
)
"""Each kind of array has a mean, a raw and a deconvoluted form."""

OPTICAL_SPECTRA = frozenset({"MS:1000620", "MS:1000804", "MS:1000805", "MS:1000806"})
"""PDA, electromagnetic radiation, emission and absorption spectra."""

NUMBER_TYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
}

CODECS = {
    NO_COMPRESSION: (None, None),
    "MS:1000574": ("zlib", None),
    "MS:1003088": ("zlib", None),  # truncated mantissas, which need no decoding
    "MS:1002312": (None, "linear"),
    "MS:1002313": (None, "pic"),
    "MS:1002314": (None, "slof"),
    "MS:1002746": ("zlib", "linear"),
    "MS:1002747": ("zlib", "pic"),
    "MS:1002748": ("zlib", "slof"),
    "MS:1003780": ("zstd", None),
    "MS:1003781": ("zstd", "shuffle"),
    "MS:1003783": ("zstd", "linear"),
    "MS:1003784": ("zstd", "pic"),
    "MS:1003785": ("zstd", "slof"),
}
"""Compression and transform by accession. An array may name one of each."""

SECONDS_IN = {
    "UO:0000028": 0.001,
    "UO:0000010": 1.0,
    "UO:0000031": 60.0,
    "UO:0000032": 3600.0,
    "MS:1000039": 1.0,
    "MS:1000038": 60.0,
    **dict.fromkeys(("millisecond", "milliseconds", "msec", "ms"), 0.001),
    **dict.fromkeys(("second", "seconds", "sec", "s"), 1.0),
    **dict.fromkeys(("minute", "minutes", "min"), 60.0),
    **dict.fromkeys(("hour", "hours", "h"), 3600.0),
}


class Entry(NamedTuple):
    """A spectrum or chromatogram as written. Its x is m/z or time, and its y intensity."""

    kind: str
    """`spectrum`, `chromatogram`, or `other spectrum` or `other chromatogram`, which is skipped."""
    id: str | None = None
    old_native_id: str | None = None
    """mzML 1.0 has this beside an id that means nothing."""
    title: str | None = None
    ms_level: str | None = None
    is_fragment: bool = False
    is_centroid: bool | None = None
    time: str | None = None
    time_unit_s: float | None = None
    filter_line: str | None = None
    faims_cv: str | None = None
    polarity: str | None = None
    window_edges: tuple[str | None, ...] = ()
    """The lower and upper edges of the scan windows, by turns."""
    mobility: str | None = None
    selected_mz: str | None = None
    charge: str | None = None
    target_mz: str | None = None
    below_mz: str | None = None
    above_mz: str | None = None
    product_mz: str | None = None
    first_parent: str | None = None
    last_parent: str | None = None
    """MS3 scans list precursors from both levels above them, in either order."""
    length: str | None = None
    x_encoding: Encoding = Encoding(np.dtype("<f8"))
    x_text: str = ""
    y_encoding: Encoding = Encoding(np.dtype("<f8"))
    y_text: str = ""
    mobility_encoding: Encoding = Encoding(np.dtype("<f8"))
    mobility_text: str = ""


def read_entry(element: Element, groups: Mapping[str, Terms]) -> Entry:
    """Describe a spectrum or chromatogram, given the file's parameter groups; else ValueError."""
    kind = local_name(element)
    terms = terms_of(groups, element, *element.iter("{*}spectrumDescription", "{*}scan"))
    arrays = [(terms_of(groups, array), array) for array in element.iter("{*}binaryDataArray")]
    x_kind = MZ_ARRAY if kind == "spectrum" else TIME_ARRAY
    x, y = (next((a for a in arrays if key in a[0]), None) for key in (x_kind, INTENSITY_ARRAY))
    is_optical = kind == "spectrum" and not OPTICAL_SPECTRA.isdisjoint(terms)
    if is_optical or (arrays and not x) or (kind == "chromatogram" and not y):
        return Entry(f"other {kind}")
    time = x[0][TIME_ARRAY] if x and kind == "chromatogram" else None
    entry = Entry(
        kind,
        id=element.get("id") or None,
        old_native_id=element.get("nativeID") or None,
        title=_value(terms, TITLE),
        ms_level=_value(terms, MS_LEVEL),
        is_centroid=CENTROID in terms if (CENTROID in terms) != (PROFILE in terms) else None,
        time=_value(terms, SCAN_START_TIME, ELUTION_TIME),
        time_unit_s=_unit_s(time or _term(terms, SCAN_START_TIME, ELUTION_TIME)),
        filter_line=_value(terms, FILTER_STRING, "filter string"),
        faims_cv=_value(terms, FAIMS_VOLTAGE),
        polarity=_polarity(terms),
        window_edges=tuple(
            _value(terms_of(groups, window), edge)
            for window in element.iter("{*}scanWindow", "{*}selectionWindow")
            for edge in WINDOW_EDGES
        ),
        mobility=_value(terms, *MOBILITIES),
        product_mz=_value(_terms_in(groups, element.find(".//{*}product")), ISOLATION_TARGET, MZ),
        length=element.get("defaultArrayLength") or None,
    )
    if x:
        entry = entry._replace(x_encoding=_encoding(x[0]), x_text=x[1].findtext("{*}binary", ""))
    if y:
        entry = entry._replace(y_encoding=_encoding(y[0]), y_text=y[1].findtext("{*}binary", ""))
    for array_terms, array in arrays:
        if kind == "spectrum" and not MOBILITY_ARRAYS.isdisjoint(array_terms):
            text = array.findtext("{*}binary", "")
            entry = entry._replace(mobility_encoding=_encoding(array_terms), mobility_text=text)
            break
    precursors = list(element.iter("{*}precursor"))
    is_ms1 = MS1_SPECTRUM in terms or SIM_SPECTRUM in terms
    is_fragment = not is_ms1 and (MSN_SPECTRUM in terms or bool(precursors))
    entry = entry._replace(is_fragment=is_fragment)
    return _with_precursor(entry, precursors, groups) if precursors else entry


def terms_of(groups: Mapping[str, Terms], *elements: Element) -> Terms:
    """The parameters of some elements, with those of the groups they cite. The first wins."""
    terms: Terms = {}
    for element in elements:
        for child in element.iterchildren("{*}cvParam", "{*}userParam"):
            terms.setdefault(child.get("accession") or child.get("name"), dict(child.attrib))
        for child in element.iterchildren("{*}referenceableParamGroupRef"):
            if child.get("ref") not in groups:
                raise ValueError(f"the file lacks its parameter group {child.get('ref')!r}")
            terms = groups[child.get("ref")] | terms
    return terms


def _with_precursor(entry: Entry, precursors: list[Element], groups: Mapping[str, Terms]) -> Entry:
    terms = _terms_in(groups, precursors[0])
    parents = [name for precursor in precursors if (name := precursor.get("spectrumRef"))]
    return entry._replace(
        selected_mz=_value(terms, SELECTED_MZ, MZ),
        charge=_value(terms, CHARGE),
        mobility=_value(terms, *MOBILITIES) or entry.mobility,
        target_mz=_value(terms, ISOLATION_TARGET),
        below_mz=_value(terms, ISOLATION_BELOW),
        above_mz=_value(terms, ISOLATION_ABOVE),
        first_parent=parents[0] if parents else None,
        last_parent=parents[-1] if len(parents) > 1 else None,
    )


def _polarity(terms: Terms) -> str | None:
    if (POSITIVE_SCAN in terms) == (NEGATIVE_SCAN in terms):
        return None
    return "+" if POSITIVE_SCAN in terms else "-"


def _terms_in(groups: Mapping[str, Terms], holder: Element | None) -> Terms:
    """The parameters of a precursor's or product's first selected ion and isolation window."""
    if holder is None:
        return {}
    parts = (holder.find(f".//{{*}}{tag}") for tag in ("selectedIon", "isolationWindow"))
    return terms_of(groups, *(part for part in parts if part is not None))


def _term(terms: Terms, *keys: str) -> dict[str, str]:
    return next((terms[key] for key in keys if key in terms and terms[key].get("value")), {})


def _value(terms: Terms, *keys: str) -> str | None:
    return _term(terms, *keys).get("value")


def _unit_s(term: Mapping[str, str]) -> float | None:
    names = [term.get("unitAccession", ""), term.get("unitName", "").strip().lower()]
    for name in names:
        if name in SECONDS_IN:
            return SECONDS_IN[name]
    if any(names):
        raise ValueError(f"{names[1] or names[0]!r} is not a unit of time")
    return None


def _encoding(terms: Terms) -> Encoding:
    codecs = [CODECS[key] for key in terms if key in CODECS]
    for key, term in terms.items():
        name = term.get("name", "")
        if key not in CODECS and "accession" in term and name.endswith(("compression", "encoding")):
            raise ValueError(f"arrays with {name} are not supported, but zlib and numpress are")
    compression = next((name for name, _ in codecs if name), None)
    transform = next((name for _, name in codecs if name), None)
    if transform not in (None, "shuffle"):
        return Encoding(np.dtype("<f8"), compression, transform)
    types = [NUMBER_TYPES[key] for key in terms if key in NUMBER_TYPES]
    if len(types) != 1:
        raise ValueError("an array does not state one number type")
    return Encoding(np.dtype(types[0]), compression, transform)
