"""Impurity certificates of isobaric reagents, in the forms in which labs keep them.

A row is a reagent. A column says where a part of its reporter ions goes: by a shift in Da (`-1`),
by the isotopes gained or lost (`+13C`, `-13C-15N`), or by the channel in which it is seen.
A file may have several tables, as the deuterated TMTpro reagents have a certificate of their own.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from isostore.chemistry.impurities import Certificate, Share
from isostore.chemistry.isobaric_labels import built_in_plexes, has_twins, reporter_mz
from isostore.chemistry.labels import Label
from isostore.chemistry.masses import ATOM_MASS, NEUTRON_SHIFT
from isostore.errors import listing
from isostore.messages import note, warn
from isostore.readers.source import Source
from isostore.readers.tables.grids import DELIMITERS, Row, small_table

NITROGEN_SHIFT = ATOM_MASS["15N"] - ATOM_MASS["N"]
DEUTERIUM_SHIFT = ATOM_MASS["2H"] - ATOM_MASS["H"]
ROUNDING_PERCENT = 0.5
"""Printed percentages may add up to this much over 100."""
MIN_LARGEST_PERCENT = 0.2
"""Natural 13C alone makes impurities of some percent. Numbers all below this may be fractions."""

_REAGENT = re.compile(r"(?:.*\D)?(1[1-3]\d)[\s_]?([NC]?D?)\)?", re.IGNORECASE)
_FILLER = re.compile(r"correction|factor|percent|mass|of|da|[\s<>\[\]()%_]")
_ISOTOPE = re.compile(r"([+-]?)(?:(\d)[x*]?)??(13c|c13|15n|n15|2h|h2|(?<!\d)d)")
_SHIFTS = {"c": NEUTRON_SHIFT, "n": NITROGEN_SHIFT, "h": DEUTERIUM_SHIFT, "d": DEUTERIUM_SHIFT}
_VALUE = re.compile(r"(\d*\.?\d+(?:e-\d+)?)\s*%?\s*(?:\(\s*([^()]*?)\s*\))?[\s,;/|&]*", re.I)
_NO_VALUE = re.compile(r"|-+|n/?a|n\.?d\.?|#n/a|nan", re.IGNORECASE)
_MAIN = re.compile(r"0|m|main(peak)?|mono(isotopic)?(peak)?")
_LOST = re.compile(r"extra|lost|loss|other")
_IGNORED_HEADING = re.compile(r"sum|total|channel|no\.?|number|index|#|")

Numbers = dict[str, list[tuple[float, float]]]
"""By reagent, the m/z and the number of each entry of its row, as printed."""


@dataclass(frozen=True)
class Destination:
    """Where a column's ions go: `shift` m/z from their reagent, or else to `mz`."""

    shift: float | None = None
    mz: float = math.nan
    is_nominal: bool = False
    """The heading gives whole daltons, which are taken as 13C."""


def read_certificate(source: Source, label: Label) -> Certificate:
    """A certificate's shares for each channel of a label. Rows of other reagents are ignored."""
    if not source.path.is_file():
        raise source.error("there is no such file. Check the path given to --impurities.")
    rows = small_table(source, (*DELIMITERS, "/"))
    body: list[Row] = []
    places: dict[int, list[Destination | None]] = {}  # by line
    for headings, part in _tables(*_split(source, rows, label), label):
        destinations = _destinations(headings, label)
        _refuse_unknown_columns(source, headings, destinations, part)
        places |= {line: destinations for line, _ in part}
        body += part

    own_mz = dict(zip(label.channels, reporter_mz(label), strict=True))
    numbers = {
        channel: list(_entries(source, row, places[row[0]], own_mz[channel], label))
        for channel, row in _rows_by_channel(source, body, label).items()
    }
    numbers = _in_percent(source, numbers, own_mz, any("%" in "".join(row) for _, row in body))
    if all(place is None or place.shift is None for row in places.values() for place in row):
        numbers = _with_reagents_in_rows(source, numbers, own_mz)
    return {name: _shares(source, name, numbers[name], own_mz[name]) for name in label.channels}


def _split(source: Source, rows: list[Row], label: Label) -> tuple[list[str], list[Row]]:
    """The headings of all columns, and the rows below them."""
    for at, (_, cells) in enumerate(rows[:-1]):
        places = [place for cell in cells[1:] if (place := _destination(cell, label))]
        is_by_channel = sum(place.shift is None for place in places) > 1
        if is_by_channel or _names_shifts(cells, label):
            body = rows[at + 1 :]
            lacks_corner = len(cells) == len(body[0][1]) - 1 and _destination(cells[0], label)
            return [""] * bool(lacks_corner) + cells, body
    raise source.error(
        "no row names the columns of an impurity table. Head them with shifts, as in "
        "`channel,-2,-1,+1,+2`, or with the channels."
    )


def _names_shifts(cells: list[str], label: Label) -> bool:
    """Whether a row has headings such as -1 or +13C."""
    signed = (cell for cell in cells[1:] if re.search(r"[+\-\u2212\u2013]\s*\w", cell))
    return any((place := _destination(cell, label)) and place.shift for cell in signed)


def _tables(
    headings: list[str], body: list[Row], label: Label
) -> Iterator[tuple[list[str], list[Row]]]:
    """The headings and rows of each table. Isotopes right below shifts in Da take their place."""
    starts = [
        at
        for at, (_, cells) in enumerate(body)
        if not (_REAGENT.fullmatch(cells[0]) or label.channel(cells[0]))
        and _names_shifts(cells, label)
    ]
    for start, end in pairwise([-1, *starts, len(body)]):
        if start >= 0:
            above = headings if start == 0 or start - 1 in starts else []
            pairs = zip_longest(body[start][1], above, fillvalue="")
            headings = [own or other for own, other in pairs]
        yield headings, body[start + 1 : end]


def _destinations(headings: list[str], label: Label) -> list[Destination | None]:
    """Each column's destination. As a merged cell does, a shift also heads a blank column."""
    places: list[Destination | None] = [None]
    for heading in headings[1:]:
        before = places[-1]
        is_merged = not heading and before is not None and before.is_nominal
        places.append(before if is_merged else _destination(heading, label))
    return places


def _destination(heading: str, label: Label) -> Destination | None:
    plain = unicodedata.normalize("NFKC", heading).lower()  # superscripts become digits
    text = _FILLER.sub("", re.sub("[\u2212\u2013]", "-", plain))
    if _MAIN.fullmatch(text):
        return Destination(shift=0)
    if whole := re.fullmatch(r"m?([+-]?[1-4])(?:\.0*)?", text):
        return Destination(shift=int(whole[1]) * NEUTRON_SHIFT, is_nominal=True)
    if text.startswith(("+", "-")) and not _ISOTOPE.sub("", text):
        return Destination(shift=_isotope_shift(text))
    if _LOST.fullmatch(text):
        return Destination()
    if _channel(heading, label) or _REAGENT.fullmatch(heading):
        return Destination(mz=_reporter(heading, label))
    return None


def _isotope_shift(text: str) -> float:
    """The m/z that `-2x13c` or `+15n+2h` adds. A sign holds until the next one."""
    shift, sign = 0.0, "+"
    for stated, count, isotope in _ISOTOPE.findall(text):
        sign = stated or sign
        shift += int(sign + (count or "1")) * _SHIFTS[isotope.strip("0123456789")]
    return shift


def _channel(text: str, label: Label) -> str | None:
    """The channel that a name such as `TMT10plex-Lys127N` means."""
    reagent = _REAGENT.fullmatch(text)
    return label.channel(text) or (label.channel(reagent[1] + reagent[2]) if reagent else None)


def _reporter(name: str, label: Label) -> float:
    """The m/z of a reporter of this label or of a built-in one, else NaN."""
    for scheme in (label, *reversed(built_in_plexes())):
        if channel := _channel(name, scheme):
            return reporter_mz(scheme)[scheme.channels.index(channel)]
    return math.nan


def _refuse_unknown_columns(
    source: Source, headings: list[str], places: list[Destination | None], body: list[Row]
) -> None:
    """A column that is not understood may hold names or masses, but not impurities."""
    for line, cells in body:
        for at, cell in enumerate(cells[1:], 1):
            value = _VALUE.fullmatch(cell)
            if not value or not 0 < float(value[1]) < 100 or (at < len(places) and places[at]):
                continue
            if at >= len(headings):
                raise source.error(
                    f"line {line} has more values than there are headings. Give each column one, "
                    "and name the isotopes where a shift has two values, as in -13C and -15N."
                )
            if not headings[at] or not _IGNORED_HEADING.fullmatch(headings[at].lower()):
                raise source.error(
                    f"column {at + 1} ({headings[at]!r}) holds numbers, but names no shift or "
                    "channel. Head it as in -1, +13C or 127N, or remove it."
                )


def _rows_by_channel(source: Source, body: list[Row], label: Label) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for line, cells in body:
        channel = _channel(cells[0], label)
        if channel in rows:
            raise source.error(
                f"lines {rows[channel][0]} and {line} both are reagent {channel}. Keep one."
            )
        if channel:
            rows[channel] = line, cells
    if lacking := [channel for channel in label.channels if channel not in rows]:
        raise source.error(
            f"it has no row for {listing(lacking)} of the label {label.name}. Give that plex's "
            "certificate, with the reagents in its first column and zeros for any not used."
        )
    return rows


def _entries(
    source: Source, row: Row, places: list[Destination | None], own_mz: float, label: Label
) -> Iterator[tuple[float, float]]:
    """The m/z and number of each value in a reagent's row."""
    line, cells = row
    if any(places[len(cells) :]):
        raise source.error(f"line {line} has fewer values than there are headings. Fill it up.")
    for place in dict.fromkeys(filter(None, places)):
        texts = [cell for cell, other in zip(cells, places, strict=False) if other == place]
        values = [value for text in texts for value in _values(source, line, text)]
        has_two = len(texts) > 1 or len(values) > 1
        for number, target in values:
            if _REAGENT.fullmatch(target):
                yield _reporter(target, label), number
            elif place.is_nominal and has_two and number and has_twins(label):
                raise source.error(
                    f"line {line} has two values for one shift, and nothing tells which is 13C "
                    "and which 15N. Head the columns as in -13C and -15N, or give each value its "
                    "channel, as in `7.9 (127C)`."
                )
            else:
                yield place.mz if place.shift is None else own_mz + place.shift, number


def _values(source: Source, line: int, cell: str) -> list[tuple[float, str]]:
    """A cell's numbers, each with any channel in brackets behind it."""
    if _NO_VALUE.fullmatch(cell):
        return []
    text = cell if "." in cell else re.sub(r"(?<=\d),(?=\d)", ".", cell)
    if _VALUE.sub("", text) or re.search(r"\.\d*\.", text):
        raise source.error(f"line {line} has {cell!r}, which is not a percentage. Correct it.")
    return [(float(number), target) for number, target in _VALUE.findall(text)]


def _main(entries: list[tuple[float, float]], own_mz: float) -> float:
    return sum(number for mz, number in entries if mz == own_mz)


def _in_percent(
    source: Source, numbers: Numbers, own_mz: dict[str, float], has_sign: bool
) -> Numbers:
    """The numbers as percentages. Only main peaks can prove that they are fractions."""
    largest = max((number for entries in numbers.values() for _, number in entries), default=0)
    if largest <= 1 and all(_main(numbers[name], own_mz[name]) for name in numbers):
        return {name: [(mz, 100 * number) for mz, number in numbers[name]] for name in numbers}
    if 0 < largest < MIN_LARGEST_PERCENT and not has_sign:
        raise source.error(
            f"its largest impurity is {largest:g}, which may be a fraction or a percentage. "
            "Write percentages as plain numbers, such as 5.9, or as text with a % sign."
        )
    return numbers


def _with_reagents_in_rows(source: Source, numbers: Numbers, own_mz: dict[str, float]) -> Numbers:
    """A square matrix, transposed if its sums show that its columns are the reagents."""
    transposed = {
        name: [(own_mz[row], n) for row in numbers for to, n in numbers[row] if to == mz]
        for name, mz in own_mz.items()
    }
    rows, columns = (
        [sum(n for _, n in line) for line in m.values()] for m in (numbers, transposed)
    )
    if max(rows) > 100 + ROUNDING_PERCENT >= max(columns):
        note(f"{source.path.name}: the columns are taken as reagents, since rows exceed 100%.")
        return transposed
    lightest = min(own_mz, key=own_mz.__getitem__)
    given, taken = (sum(n for _, n in m[lightest]) for m in (numbers, transposed))
    if given < taken:  # the lightest reagent has the most natural 13C to give away
        warn(
            f"{source.path.name}: each row is read as a reagent, but {lightest} then takes in more "
            "than it gives. If the columns are the reagents, transpose the table."
        )
    return numbers


def _shares(
    source: Source, name: str, entries: list[tuple[float, float]], own_mz: float
) -> list[Share]:
    """Percentages are lost from the main peak, unless that is given as 100 to compare them with."""
    impurities = [(mz, number) for mz, number in entries if mz != own_mz and number]
    lost = sum(number for _, number in impurities)
    main = _main(entries, own_mz) or 100 - lost
    whole = main + lost if main == 100 else 100
    if main + lost > whole + ROUNDING_PERCENT or main <= whole / 2:
        raise source.error(
            f"reagent {name} has {main:g}% in its main peak and {lost:g}% elsewhere. The main peak "
            "must hold over half, and be 100 or add up to 100 with the rest. Correct its row."
        )
    return [Share(mz, number / whole) for mz, number in [(own_mz, main), *impurities]]
