"""Walks through an mzML file, giving to the XML parser all that the fast path does not take.

The parser thus sees a whole document that lacks some spectra, and checks all the rest of it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from isostore.readers import xml
from isostore.readers.source import Source
from isostore.readers.spectra.mzml_entries import Entry, Terms, read_entry, terms_of
from isostore.readers.spectra.mzml_shapes import END, Block, Shape, learn
from isostore.readers.spectra.mzml_texts import Entries
from isostore.readers.spectra.records import damaged
from isostore.threads import Threads

BLOCK_BYTES = 8 << 20
"""A spectrum that is longer than this may go to the XML parser, which is quick on long text."""

MAX_SHAPES = 200
"""Attempts at learning a shape. Each takes milliseconds, and slows the spectra that fit none."""

_RECORDS = ("referenceableParamGroup", "spectrum", "chromatogram")


class EntryStream:
    """The spectra and chromatograms of a file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = xml.Parser(source, _RECORDS)
        self.groups: dict[str, Terms] = {}
        self.shapes: list[Shape] = []
        """Only ever added to, so threads may read it at any time."""
        self.attempts = 0
        self.is_irregular = False
        """Whether records lie in one another, or a parameter group came after a shape that it may
        change. The parser then reads all the rest."""
        self.is_between_spectra = False
        """Whether the last text given to the parser is known to have ended a spectrum."""

    def parsed(self) -> Iterator[Entries]:
        """Every entry, read by the XML parser alone. `scanned` must give the same."""
        for text in _block_texts(self.source):
            yield Entries.of([*self._read(self.parser.feed(text))])
        yield Entries.of([*self._read(self.parser.close())])

    def scanned(self, threads: Threads) -> Iterator[Entries]:
        """Every entry, read by the fast path wherever that is safe."""
        tasks = (partial(Block, text, self.shapes) for text in _block_texts(self.source))
        yield from map(self._entries, threads.results(tasks))
        yield Entries.of([*self._read(self.parser.close())])

    def _entries(self, block: Block) -> Entries:
        """A thread has matched the block ahead of time. Only here is it known what came before."""
        parsed: list[Entry] = []
        rows: list[int] = []
        shapes: list[int] = []
        row = 0
        while row < len(block):
            block.match(self.shapes)
            if block.shape[row] >= 0 and self.is_between_spectra:
                matched = block.shape[row:]
                matched = matched[: np.append(matched, -1).argmin()].tolist()
                self._skip(sum(self.shapes[each].lines * n for each, n in Counter(matched).items()))
                rows += range(row, row + len(matched))
                shapes += matched
                row += len(matched)
            else:
                entries = self._parse(block.row(row))
                parsed += entries
                rows += [row] * len(entries)
                shapes += [-1] * len(entries)
                row += 1
        form = np.array(shapes, np.int64)
        form[form < 0] = len(self.shapes) + np.arange(len(parsed))
        forms = [*(shape.form for shape in self.shapes), *parsed]
        return block.entries(forms, form, np.array(rows, np.int64))

    def _parse(self, text: bytes) -> list[Entry]:
        """The entries that a text completes. If it is just one spectrum, learn its shape."""
        entries = [*self._read(self.parser.feed(text))]
        # In a comment, CDATA section or processing instruction, the end tag would be mere text.
        has_ended = bool(entries) and text.endswith(END) and b"<!" not in text and b"<?" not in text
        has_ended &= not self.is_irregular
        is_alone = self.is_between_spectra and has_ended and len(entries) == 1
        is_new = is_alone and entries[0].kind == "spectrum" and self.attempts < MAX_SHAPES
        if is_new and text.lstrip().startswith(b"<spectrum"):
            self.attempts += 1
            if shape := learn(text, entries[0], self._parse_alone):
                self.shapes.append(shape)
        self.is_between_spectra = has_ended
        return entries

    def _skip(self, lines: int) -> None:
        """Give the parser the line ends of spectra that it will not see, so errors name true lines.

        Without an element each time, a long file's would pass the limit on one element's text.
        """
        for _ in self.parser.feed(b"<skipped/>" + b"\n" * lines):
            pass

    def _read(self, elements: Iterator[xml.Element]) -> Iterator[Entry]:
        for element in elements:
            tag = xml.local_name(element)
            self.is_irregular |= any(xml.local_name(e) in _RECORDS for e in element.iterancestors())
            try:
                if tag == "referenceableParamGroup":
                    self.groups[element.get("id")] = terms_of({}, element)
                    self.is_irregular |= bool(self.shapes)
                else:
                    yield read_entry(element, self.groups)
            except ValueError as cause:
                raise damaged(self.source, f"{tag} {element.get('id')!r}", cause) from None

    def _parse_alone(self, text: bytes) -> Entry:
        parser = xml.Parser(self.source, ("spectrum",))
        *_, element = *parser.feed(text), *parser.close()
        return read_entry(element, self.groups)


def _block_texts(source: Source) -> Iterator[bytes]:
    """The file in blocks, which end with a spectrum unless that would make them too long."""
    parts: list[bytes] = []
    size = 0
    for chunk in xml.utf8_chunks(source, min(BLOCK_BYTES, 1 << 20)):
        size += len(chunk)
        if size >= BLOCK_BYTES and (END in chunk or size >= 2 * BLOCK_BYTES):
            spectra, end, rest = chunk.rpartition(END)
            yield b"".join([*parts, spectra, end])
            parts, size = [rest], len(rest)
        else:
            parts.append(chunk)
    yield b"".join(parts)
