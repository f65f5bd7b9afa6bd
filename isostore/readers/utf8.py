"""Streams XML and peak lists as UTF-8, whatever encoding they were written in."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from isostore.readers.source import Source

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = (*BYTE_ORDER_MARKS, (b"<\0", "utf-16-le"), (b"\0<", "utf-16-be"))
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")

# Windows programs write paths in their own code page, whatever encoding they declare.
_AS_LATIN_1 = "isostore-latin-1"


def _as_latin_1(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_AS_LATIN_1, _as_latin_1)


def head_text(source: Source) -> str:
    """The start of the file as text."""
    return source.head.decode(_encoding(source.head), "replace")


def as_utf8(source: Source, size: int) -> Iterator[bytes]:
    """The file as UTF-8, in pieces of whole characters that each come from `size` bytes."""
    encoding = _encoding(source.head)
    decoder = codecs.getincrementaldecoder(encoding)(_AS_LATIN_1)
    extends_ascii = not encoding.startswith(("utf-16", "utf-32"))
    with source.open() as file:
        for chunk in iter(partial(file.read, size), b""):
            if extends_ascii and chunk.isascii() and not decoder.getstate()[0]:
                yield chunk
            else:
                yield decoder.decode(chunk).encode(errors="replace")


def _encoding(head: bytes) -> str:
    """By the first bytes, else as declared, if the declaration is legible in it, else UTF-8."""
    for signature, encoding in _SIGNATURES:
        if head.startswith(signature):
            return encoding
    declared = _DECLARED_ENCODING.match(head)
    try:
        if declared and declared[0].decode(declared[1].decode()) == declared[0].decode():
            return declared[1].decode()
    except (LookupError, UnicodeError):
        pass
    return "utf-8"
