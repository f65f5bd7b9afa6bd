"""Put XPRESS results into a pepXML document, leaving its other bytes as they are.

The document streams through expat, which tells where each tag starts. XPRESS elements that it
already has are dropped, since the Trans-Proteomic Pipeline would read those first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import IO
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

Attributes = Mapping[str, str]
Lookup = Callable[[str, Attributes, Attributes], Attributes | None]
"""From a run's `base_name`, a spectrum query and a hit, the attributes of the hit's result."""

_WRAPPERS = ("analysis_summary", "analysis_timestamp", "analysis_result")


class Annotator:
    """Copies one document into `file`. `added` counts the results that it has put in."""

    def __init__(self, file: IO[bytes], summary: Attributes, time: str, lookup: Lookup) -> None:
        self.added = 0
        self._file, self._summary, self._time, self._lookup = file, summary, time, lookup
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._unwritten = bytearray()
        self._done = 0  # how many of the document's bytes have been copied or dropped
        self._open: list[str] = []
        self._dropped_depth = 0  # above 0 inside an old XPRESS element
        self._is_after_dropped = False
        self._prefix = ""
        self._run = ""
        self._query: Attributes = {}
        self._waiting: dict[str, bytes] = {}  # by the name of an open element, a child to give it

    def copy(self, chunks: Iterable[bytes]) -> None:
        """Copy a document that comes as UTF-8, without its XML declaration."""
        self._file.write(b'<?xml version="1.0" encoding="UTF-8"?>')
        for chunk in chunks:
            self._unwritten += chunk
            self._parser.Parse(chunk, False)
        self._parser.Parse(b"", True)
        self._file.write(self._unwritten)

    def _start(self, tag: str, attributes: Attributes) -> None:
        self._catch_up()
        name = tag.rpartition(":")[2]
        if self._dropped_depth or (name in _WRAPPERS and attributes.get("analysis") == "xpress"):
            self._dropped_depth += 1
            return
        if self._open and _goes_before(self._open[-1], name):
            self._file.write(self._waiting.pop(self._open[-1], b""))
        self._open.append(name)
        self._prefix = tag.removesuffix(name)
        if child := self._new_child(name, attributes):
            self._waiting[name] = child

    def _end(self, tag: str) -> None:
        if self._dropped_depth:
            self._dropped_depth -= 1
            self._is_after_dropped = True
            return
        child = self._waiting.pop(self._open.pop(), b"")
        if child and self._closes_itself():
            self._catch_up(leave_out=len(b"/>"))
            self._file.write(b">" + child + f"</{tag}>".encode())
        else:
            self._catch_up()
            self._file.write(child)

    def _new_child(self, name: str, attributes: Attributes) -> bytes | None:
        if name == "msms_pipeline_analysis":
            return self._element("summary", {"time": self._time}, self._summary)
        if name == "msms_run_summary":
            self._run = attributes.get("base_name", "")
            return self._element(
                "timestamp", {"time": self._time, "id": "1"}, {"xpress_light": "0"}
            )
        if name == "search_summary":
            self._run = self._run or attributes.get("base_name", "")
        elif name == "spectrum_query":
            self._query = attributes
        elif name == "search_hit" and (result := self._lookup(self._run, self._query, attributes)):
            self.added += 1
            return self._element("result", {}, result)
        return None

    def _element(self, kind: str, outer: Attributes, inner: Attributes) -> bytes:
        wrapper, content = f"{self._prefix}analysis_{kind}", f"{self._prefix}xpressratio_{kind}"
        return (
            f'<{wrapper} analysis="xpress"{_written(outer)}>\n'
            f"<{content}{_written(inner)}/>\n</{wrapper}>\n"
        ).encode()

    def _closes_itself(self) -> bool:
        """Whether the element that ends here was one tag, of which no byte is written yet."""
        tag = self._unwritten[: self._parser.CurrentByteIndex - self._done]
        return not self._is_after_dropped and tag.count(b"<") == 1 and tag.endswith(b"/>")

    def _catch_up(self, leave_out: int = 0) -> None:
        """Copy, or drop, the bytes before the parser's position."""
        size = self._parser.CurrentByteIndex - self._done
        if not (self._dropped_depth or self._is_after_dropped):
            self._file.write(self._unwritten[: size - leave_out])
        del self._unwritten[:size]
        self._done += size
        self._is_after_dropped = False


def _goes_before(parent: str, sibling: str) -> bool:
    """Whether the schema wants a parent's XPRESS element before this child of it."""
    if parent == "msms_run_summary":
        return sibling in ("analysis_timestamp", "spectrum_query")
    return parent == "msms_pipeline_analysis" or sibling == "parameter"


def _written(attributes: Attributes) -> str:
    return "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())
