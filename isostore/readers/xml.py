"""The one way in which readers stream XML: in bounded memory, and trusting nothing in the file.

A file that declares entities is refused, no DTD or other outside resource is loaded, and the
limits in `limits.py` hold. Tags are matched by local name, so look up children as `{*}name`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import Any, TypeAlias

from isostore.errors import InputError
from isostore.readers import limits
from isostore.readers.source import Source
from isostore.readers.utf8 import as_utf8, head_text

Element: TypeAlias = Any
"""An lxml element. lxml is imported only when a file is parsed."""

CHUNK_BYTES = 1 << 18

_DECLARATION = re.compile(rb"\A\s*<\?xml\s[^>]*\?>")
_PROLOG_AND_ROOT = re.compile(
    r"""(?: \s+ | <\?.*?\?> | <!--.*?-->
          | <!DOCTYPE (?: [^\["'>]+ | "[^"]*" | '[^']*' )*+
            (?: \[ (?: <!--.*?--> | <\?.*?\?> | "[^"]*" | '[^']*' | [^\]] )*+ \] )? \s* >
        )*+ < (?: [\w.-]+ : )? ( [^\W\d] [\w.-]* )""",
    re.DOTALL | re.VERBOSE,
)


def root_tag(source: Source) -> str | None:
    """The local name of the root element, or None if the file is not XML."""
    found = _PROLOG_AND_ROOT.match(head_text(source))
    return found[1] if found else None


def local_name(element: Element) -> str:
    """An element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def elements(source: Source, *tags: str) -> Iterator[Element]:
    """Each element with one of these local names, whole, in the order in which they end.

    An element's ancestors keep their attributes, but all else around it is dropped as the file
    goes by. So ask for the records (`spectrum_query`), not for what holds them all.
    """
    parser = Parser(source, tags)
    for chunk in utf8_chunks(source):
        yield from parser.feed(chunk)
    yield from parser.close()


def utf8_chunks(source: Source, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """The file in pieces, recoded as UTF-8 and without its XML declaration."""
    prolog = _PROLOG_AND_ROOT.match(head_text(source))
    if prolog is None:
        raise source.error("it does not start as XML does. Write it again.")
    if "<!ENTITY" in prolog[0]:
        raise source.error(
            "it declares XML entities, which are never expanded. Remove its DOCTYPE."
        )
    chunks = as_utf8(source, size)
    yield _DECLARATION.sub(b"", next(chunks))
    yield from chunks


class Parser:
    """Parses pieces of `utf8_chunks`, keeping only the record being read and the path to it."""

    def __init__(self, source: Source, tags: Collection[str]) -> None:
        from lxml import etree

        self.source = source
        self.tags = frozenset(tags)
        self.lxml = etree.XMLPullParser(
            events=("start", "end"),
            tag=[f"{{*}}{tag}" for tag in (root_tag(source), *tags)],
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            huge_tree=True,  # lifts libxml2's 10 MB limit on a text; `_check_size` applies ours
            remove_comments=True,
            remove_pis=True,
        )
        self.is_too_deep = etree.XPath(f"boolean({'/*' * (limits.MAX_NESTING + 1)})")
        self.root: Element = None
        self.record: Element = None
        self.record_bytes = self.record_nodes = 0

    def feed(self, text: bytes) -> Iterator[Element]:
        """The wanted elements that `text` completes."""
        for start in range(0, len(text), CHUNK_BYTES):
            chunk = text[start : start + CHUNK_BYTES]
            try:
                self.lxml.feed(chunk)
            except SyntaxError as error:
                raise _malformed(self.source, error.msg) from None
            for fault in self.lxml.feed_error_log.filter_from_fatals():  # an undeclared entity
                raise _malformed(self.source, f"{fault.message}, line {fault.line}")
            yield from self._completed()
            self._check_size(self._prune(), chunk)

    def close(self) -> Iterator[Element]:
        """The last elements. Raises unless the document is complete."""
        try:
            self.lxml.close()
        except SyntaxError as error:
            raise self.source.error(
                f"the XML is cut short or damaged ({error.msg}). Copy or write it again."
            ) from None
        yield from self._completed()

    def _completed(self) -> Iterator[Element]:
        events = list(self.lxml.read_events())
        if self.root is None and events:
            self.root = events[0][1].getroottree().getroot()
        if self.root is not None and self.is_too_deep(self.root):
            raise _too_deep(self.source)
        for event, element in events:
            if event == "end" and local_name(element) in self.tags:
                yield element

    def _prune(self) -> Element:
        element = self.root
        while element is not None and len(element) and local_name(element) not in self.tags:
            del element[:-1]
            if not isinstance(element[0].tag, str):  # a reference to an undeclared entity
                break
            element = element[0]
        return element

    def _check_size(self, record: Element, chunk: bytes) -> None:
        if record is not self.record:
            self.record, self.record_bytes, self.record_nodes = record, 0, 0
            return
        self.record_bytes += len(chunk)
        self.record_nodes += sum(map(chunk.count, (b"<", b"=", b"&")))
        for used, limit, unit in (
            (self.record_bytes, limits.MAX_RECORD_BYTES, "bytes"),
            (self.record_nodes, limits.MAX_RECORD_NODES, "tags and attributes"),
        ):
            if used > limit:
                raise self.source.error(limits.over_limit("an XML element", limit, unit))


def _malformed(source: Source, cause: str) -> InputError:
    if "Excessive depth" in cause:
        return _too_deep(source)
    return source.error(f"the XML is damaged ({cause}). Copy or write it again.")


def _too_deep(source: Source) -> InputError:
    return source.error(limits.over_limit("the XML's nesting", limits.MAX_NESTING, "levels"))
