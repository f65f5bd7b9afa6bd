"""The fast path through mzML: spectra whose markup the XML parser has already seen.

A writer repeats a few shapes of spectrum, which differ only in their values. Once the parser has
read one spectrum, its text becomes a regular expression with a slot for each value, and the same
text with the slots' numbers for values goes through `read_entry`, which tells the slot that fills
each field. A later spectrum takes the fast path only if it equals that text byte for byte outside
the slots, and has nothing inside them that XML would treat specially.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from isostore.readers.spectra.mzml_entries import Entry

MAX_SHAPES = 48
"""Attempts at learning a shape. Each takes milliseconds, and slows the spectra that fit none."""

MAX_SLOTS = 1000

_SPACE = r"[ \t\r\n]"
_PLAIN_XML = re.compile(
    rf"""(?: {_SPACE}++
           | <binary> [^<&]*+ </binary>
           | </?\w++ (?: {_SPACE}++ \w++="[^"<]*+" )*+ {_SPACE}*+ /?> )++""",
    re.VERBOSE | re.ASCII,
)
_ATTRIBUTE_OR_ARRAY = re.compile(r'(\w++)="([^"]*+)"|<binary>([^<]++)')
_VARYING = frozenset(
    {"value", "id", "index", "nativeID", "spotID", "spectrumRef", "externalSpectrumID"}
    | {"defaultArrayLength", "arrayLength", "encodedLength"}
)

_VALUE = r"[ !#-%'-;=-~]++"  # printable ASCII but for " & <
_ESCAPED_VALUE = rf"(?:{_VALUE}|&(?:quot|amp|apos|lt|gt);)++"
_ARRAY = r"[A-Za-z0-9+/= \t\r\n]++"
_MARK = "\ue000"  # a private-use character, before a slot's number


class Shape:
    """The markup of a spectrum, and where an `Entry`'s fields lie in it."""

    def __init__(self, literals: list[str], slots: list[str], marked: Entry) -> None:
        slot_of_field = [_slot_number(field) for field in marked]
        edge_slots = [_slot_number(edge) for edge in marked.window_edges]
        read = {slot for slot in slot_of_field + edge_slots if slot is not None}
        sections = [_stride(literals[0])]
        for slot, (pattern, literal) in enumerate(zip(slots, literals[1:], strict=True)):
            if slot in read and pattern == _ARRAY:
                sections.append(_stride(literal))
            else:
                sections[-1] += f"({pattern}){_stride(literal)}"
        self.head, *self.after_arrays = (re.compile(each, re.DOTALL).match for each in sections)
        self.literals = literals
        self.lines = sum(literal.count("\n") for literal in literals)
        self.escaped = [slot for slot in read if slots[slot] == _ESCAPED_VALUE]
        self.constants: list[Any] = [*marked, None]
        self.edges_place = len(slots) + Entry._fields.index("window_edges")
        self.pick_edges = edge_slots and itemgetter(*(-1 if s is None else s for s in edge_slots))
        self.pick_fields = itemgetter(
            *(
                len(slots) + field if slot is None else slot
                for field, slot in enumerate(slot_of_field)
            )
        )

    def match(self, text: str, start: int) -> tuple[Entry, int] | None:
        """The spectrum at `start` and where it ends, if it has this shape.

        An array that is read is skipped at once to its end, as decoding checks its characters.
        """
        found = self.head(text, start)
        if found is None:
            return None
        pieces = list(found.groups())  # literals and values by turns
        for after_array in self.after_arrays:
            start = found.end()
            end = text.find("<", start)
            array = text[start:end]
            if end <= start or "&" in array or (found := after_array(text, end)) is None:
                return None
            pieces.append(array)
            pieces += found.groups()
        if pieces[::2] != self.literals:
            return None
        values = pieces[1::2]
        for slot in self.escaped:
            values[slot] = _unescape(values[slot])
        values += self.constants
        if self.pick_edges:
            values[self.edges_place] = self.pick_edges(values)
        return tuple.__new__(Entry, self.pick_fields(values)), found.end()


class Shapes:
    """The shapes of one file, the most recently used first."""

    def __init__(self, parse: Callable[[str], Entry]) -> None:
        self.parse = parse
        self.shapes: list[Shape] = []
        self.attempts = 0
        self.lines = 0
        """Line ends in the spectra that were matched."""

    def match(self, text: str, start: int) -> tuple[Entry, int] | None:
        """The spectrum at `start` and where it ends, if it has a known shape."""
        for rank, shape in enumerate(self.shapes):
            if found := shape.match(text, start):
                if rank:
                    self.shapes.insert(0, self.shapes.pop(rank))
                self.lines += shape.lines
                return found
        return None

    def learn(self, text: str, entry: Entry) -> None:
        """Add the shape of `text`, if that gives the same `entry` as the XML parser did."""
        if self.attempts >= MAX_SHAPES or text.count("=") > 10 * MAX_SLOTS:
            return
        self.attempts += 1
        literals, slots = _split(text)
        if len(slots) > MAX_SLOTS or not _PLAIN_XML.fullmatch(text):
            return
        marks = [f"{_MARK}{slot}" for slot in range(len(slots))]
        marked = "".join(map(str.__add__, literals, [*marks, ""]))
        shape = Shape(literals, slots, self.parse(marked))
        if shape.match(text, 0) == (entry, len(text)):
            self.shapes.insert(0, shape)


def _split(text: str) -> tuple[list[str], list[str]]:
    """The text around the slots, and each slot's pattern."""
    literals, slots, start = [], [], 0
    for found in _ATTRIBUTE_OR_ARRAY.finditer(text):
        name, value, array = found.groups()
        if array or (value and name in _VARYING):
            slot_start, slot_end = found.span(3 if array else 2)
            literals.append(text[start:slot_start])
            slots.append(_ARRAY if array else _ESCAPED_VALUE if "&" in value else _VALUE)
            start = slot_end
    return [*literals, text[start:]], slots


def _stride(literal: str) -> str:
    """A group that jumps over a literal, since `==` compares far faster than a pattern does.

    It does match the last characters, so that a spectrum of another shape fails early.
    """
    tail = literal[-2:]
    return f"(.{{{len(literal) - len(tail)}}}+{re.escape(tail)})"


def _unescape(value: str) -> str:
    value = value.replace("&quot;", '"')
    if "&" in value:
        value = value.replace("&apos;", "'").replace("&lt;", "<").replace("&gt;", ">")
    return value.replace("&amp;", "&")


def _slot_number(field: object) -> int | None:
    found = re.fullmatch(_MARK + r"(\d+)", field) if isinstance(field, str) else None
    return int(found[1]) if found else None
