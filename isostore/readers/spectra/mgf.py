"""Mascot generic format: blocks of parameters and peaks between BEGIN IONS and END IONS.

A block never inherits from the block before it. As in Mascot, a CHARGE ahead of all blocks is the
default, but only if it names one charge.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from isostore.readers import limits
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.spectra import values
from isostore.readers.spectra.batches import to_batches
from isostore.readers.spectra.binary import TooLongError
from isostore.readers.spectra.records import Spectrum, damaged, spectrum_groups
from isostore.readers.utf8 import as_utf8, head_text

READ_BYTES = 1 << 20
PARAMETERS = frozenset(
    {"TITLE", "PEPMASS", "CHARGE", "SCANS", "RTINSECONDS", "RTINMINUTES", "MSLEVEL"}
    | {"ION_MOBILITY"}
)
"""All other parameters, and comments, are passed over."""

_FIRST_BLOCK = re.compile(r"(?:^|[\r\n])[ \t]*BEGIN IONS\s", re.IGNORECASE)
_NOT_A_PEAK = re.compile(r"\n[ \t\ufeff]*+([^\d.+\-\n][^\n]*)")
_CHARGE = re.compile(r"([-+]?)(\d{1,4})(?:\.0*)?([-+]?)")
_BETWEEN_TIMES = re.compile(r"(?<=[\d.])\s*-\s*|,(?=\s*\d+\.)")
_FIRST_SCAN = re.compile(r"(\d{1,9})(?:\s*[-,][\d\s,-]*)?")
_ID_IN_TITLE = re.compile(
    r'NativeID:"(?!index=)([^"]+)"|(controllerType=\d+ controllerNumber=\d+ scan=\d+)'
)
_SCAN_IN_TITLE = re.compile(r"\.(\d{1,9})\.\1\.\d*(?:\.dta)?(?: |$)|^scan=(\d{1,9})(?: |$)")
"""The TPP's `run.scan.scan.charge`, or `scan=N`."""


class _Block:
    """The parameters and the peak lines between two marks."""

    def __init__(self) -> None:
        self.parameters: dict[str, str] = {}
        self.peak_texts: list[str] = []
        self.size = self.lines = 0


def read(source: Source) -> Batches:
    """Rows of `spectra`."""
    return to_batches(source, spectrum_groups(_spectra(source)))


def _spectra(source: Source) -> Iterator[Spectrum]:
    header = block = _Block()
    index, is_open, last = 0, False, "END IONS"
    try:
        for peak_text, line in _pieces(source):
            _add(block, peak_text, line)
            mark = line.upper()
            last = mark or last
            if mark not in ("BEGIN IONS", "END IONS"):
                continue
            if is_open != (mark == "END IONS") or (not is_open and block.peak_texts):
                raise ValueError("BEGIN IONS and END IONS do not pair up around its peaks")
            if is_open:
                yield _spectrum(block, index, header.parameters.get("CHARGE", ""))
                index += 1
            block, is_open = _Block(), not is_open
    except ValueError as cause:
        raise damaged(source, f"block {index + 1:,}", cause) from None
    if is_open or block.peak_texts or "BEGIN IONS".startswith(last):
        raise source.error("it is cut short: the last block has no END IONS. Copy it again.")


def _pieces(source: Source) -> Iterator[tuple[str, str]]:
    """Each run of peak lines, and the line that follows it. Either may be empty."""
    unfinished = "\n"
    for chunk in chain(as_utf8(source, READ_BYTES), [b"\n"]):
        text = unfinished + chunk.decode().replace("\r\n", "\n").replace("\r", "\n")
        last_line = text.rindex("\n")
        unfinished = text[last_line:]
        if len(unfinished) > READ_BYTES:
            raise source.error(limits.over_limit("a line", READ_BYTES, "characters"))
        parts = _NOT_A_PEAK.split(text[:last_line])
        yield from zip(parts[0::2], [*map(str.strip, parts[1::2]), ""], strict=True)


def _add(block: _Block, peak_text: str, line: str) -> None:
    block.size += len(peak_text) + len(line)
    if block.size > limits.MAX_RECORD_BYTES:
        raise ValueError(f"it is over the limit of {limits.MAX_RECORD_BYTES:,} bytes")
    if peak_text and not peak_text.isspace():
        block.peak_texts.append(peak_text)
        block.lines += peak_text.count("\n")
        if block.lines > limits.MAX_ARRAY_VALUES:
            raise TooLongError
    key, equals, value = line.partition("=")
    if equals and (key := key.strip().upper()) in PARAMETERS:
        block.parameters[key] = value.strip()


def _spectrum(block: _Block, index: int, default_charge: str) -> Spectrum:
    get = block.parameters.get
    title = get("TITLE") or None
    mass, _, charge = [*get("PEPMASS", "").split(), "", "", ""][:3]
    native_id, scan = _names(title or "", get("SCANS", ""))
    mz, intensity = _peaks(block.peak_texts)
    return Spectrum(
        spectrum_index=index,
        native_id=native_id or f"index={index}",
        scan=scan,
        title=title,
        ms_level=values.integer(get("MSLEVEL")) or 2,
        rt_s=_seconds(block.parameters),
        precursor_mz=values.positive(mass),
        precursor_charge=_charge(charge or get("CHARGE") or default_charge),
        isolation_low_mz=None,
        isolation_high_mz=None,
        faims_cv=None,
        is_centroid=None,
        parent_names=(),
        mz=mz,
        intensity=intensity,
        mobility=_mobility(get("ION_MOBILITY", "")),
    )


def _names(title: str, scans: str) -> tuple[str | None, int | None]:
    """The native id that a title quotes, and the scan number: the first, if several were summed."""
    quoted = _ID_IN_TITLE.search(title)
    native_id = quoted[1] or quoted[2] if quoted else None
    if stated := _FIRST_SCAN.fullmatch(scans):
        return native_id, int(stated[1])
    if "NativeID:" in title or native_id:
        return native_id, values.scan_number(native_id)
    found = _SCAN_IN_TITLE.search(title)
    return None, int(found[1] or found[2]) if found else None


def _charge(text: str) -> int | None:
    """`2+`, `+2`, `2` or `2-`. A choice such as `2+ and 3+` is no charge."""
    found = _CHARGE.fullmatch(text)
    if found is None:
        return None
    return (-1 if "-" in found[1] + found[3] else 1) * int(found[2]) or None


def _mobility(text: str) -> float | None:
    """The last number: Bruker writes the precursor's m/z and intensity before it."""
    found = re.search(r"(?:^|[\s=])(\d+\.?\d*)$", text)
    return values.positive(found[1]) if found else None


def _seconds(parameters: dict[str, str]) -> float | None:
    """The time, or the middle of a range of times."""
    key, unit_s = ("RTINSECONDS", 1) if parameters.get("RTINSECONDS") else ("RTINMINUTES", 60)
    parts = _BETWEEN_TIMES.split(parameters.get(key, ""))
    times = [values.seconds(part.strip(), unit_s) for part in parts]
    known = [time for time in times if time is not None]
    return (min(known) + max(known)) / 2 if known else None


def _peaks(texts: list[str]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The first two columns. A charge or an annotation may follow them."""
    try:
        parts = [np.loadtxt(text.split("\n"), usecols=(0, 1), ndmin=2) for text in texts]
    except ValueError:
        raise ValueError("a peak's line does not start with an m/z and an intensity") from None
    pairs = np.concatenate([np.empty((0, 2)), *parts])
    return pairs[:, 0], pairs[:, 1]


def _recognises(source: Source) -> bool:
    text = head_text(source)
    return not text.lstrip().startswith("<") and _FIRST_BLOCK.search(text) is not None


READERS = [Reader("MGF", ("spectra",), _recognises, read)]
