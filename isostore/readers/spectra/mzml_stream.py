"""Walks through an mzML file, giving to the XML parser all that the fast path does not take.

The parser thus sees a whole document that lacks some spectra, and checks all the rest of it.
"""

from __future__ import annotations

from collections.abc import Iterator

from isostore.readers import xml
from isostore.readers.source import Source
from isostore.readers.spectra.mzml_entries import Entry, Terms, read_entry, terms_of
from isostore.readers.spectra.mzml_shapes import Shapes
from isostore.readers.spectra.records import damaged

READ_BYTES = 1 << 20
MAX_READS_PER_SPECTRUM = 2
"""A spectrum longer than this many reads goes to the XML parser, which is quick on long text."""

_END = "</spectrum>"
_BYTES = "latin-1"  # one character a byte, so the UTF-8 text comes back unchanged


class EntryStream:
    """The spectra and chromatograms of a file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = xml.Parser(source, ("referenceableParamGroup", "spectrum", "chromatogram"))
        self.groups: dict[str, Terms] = {}
        self.shapes = Shapes(self._parse_alone)
        self.is_between_spectra = False
        """Whether the last text given to the parser is known to have ended a spectrum."""

    def parsed(self) -> Iterator[Entry]:
        """Every entry, read by the XML parser alone. `scanned` must give the same."""
        for chunk in xml.utf8_chunks(self.source):
            yield from self._entries(self.parser.feed(chunk))
        yield from self._entries(self.parser.close())

    def scanned(self) -> Iterator[Entry]:
        """Every entry, read by the fast path wherever that is safe."""
        text, start = "", 0
        for chunk in xml.utf8_chunks(self.source, READ_BYTES):
            text, start = text[start:] + chunk.decode(_BYTES), 0
            while True:
                if self.is_between_spectra and (found := self.shapes.match(text, start)):
                    entry, start = found
                    yield entry
                elif (end := text.find(_END, start)) >= 0:
                    yield from self._through_spectrum(text[start : end + len(_END)])
                    start = end + len(_END)
                else:
                    break
            if len(text) - start > MAX_READS_PER_SPECTRUM * READ_BYTES:
                yield from self._feed(text[start:])
                text, start, self.is_between_spectra = "", 0, False
        yield from self._feed(text[start:])
        yield from self._entries(self.parser.close())

    def _through_spectrum(self, text: str) -> Iterator[Entry]:
        """Parse text that ends as a spectrum does. If it is just that, learn its shape."""
        count, last = 0, Entry("")
        for count, last in enumerate(self._feed(text), 1):  # noqa: B007
            yield last
        # In a comment, CDATA section or processing instruction, the end tag would be mere text.
        has_ended = count > 0 and "<!" not in text and "<?" not in text
        is_alone = self.is_between_spectra and has_ended and count == 1
        if is_alone and last.kind == "spectrum" and text.lstrip().startswith("<spectrum"):
            self.shapes.learn(text, last)
        self.is_between_spectra = has_ended

    def _feed(self, text: str) -> Iterator[Entry]:
        skipped_lines, self.shapes.lines = self.shapes.lines, 0  # so that errors name true lines
        return self._entries(self.parser.feed(b"\n" * skipped_lines + text.encode(_BYTES)))

    def _entries(self, elements: Iterator[xml.Element]) -> Iterator[Entry]:
        for element in elements:
            tag = xml.local_name(element)
            try:
                if tag == "referenceableParamGroup":
                    self.groups[element.get("id")] = terms_of({}, element)
                    self.shapes.shapes.clear()
                else:
                    yield read_entry(element, self.groups)
            except ValueError as cause:
                raise damaged(self.source, f"{tag} {element.get('id')!r}", cause) from None

    def _parse_alone(self, text: str) -> Entry:
        parser = xml.Parser(self.source, ("spectrum",))
        *_, element = *parser.feed(text.encode()), *parser.close()
        return read_entry(element, self.groups)
