"""A text file's lines, whatever its encoding.

A byte-order mark decides, then `--encoding`. Otherwise the text is UTF-8, and bytes that are not
are taken for Western European letters, with a warning. Several of those in a row mean another
script, whose code page cannot be guessed.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator

from isostore.errors import OptionError
from isostore.messages import warn
from isostore.readers.limits import MAX_RECORD_BYTES, over_limit
from isostore.readers.source import Source
from isostore.readers.utf8 import BYTE_ORDER_MARKS

UTF8 = "utf-8-sig"

_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # how `surrogateescape` keeps what it cannot decode
_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{4}|(ƒ.){2}")  # the second is katakana in Shift JIS


def encoding_of(source: Source) -> str:
    """The name of the codec that reads the file."""
    head = source.head
    for mark, encoding in BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if source.options.encoding:
        try:
            b"\n\0\0\0".decode(source.options.encoding, "ignore")
        except LookupError:
            raise OptionError(
                f"--encoding {source.options.encoding!r} is unknown. Try utf-8, cp1252 or gbk."
            ) from None
        return source.options.encoding
    if re.match(rb"([^\0]\0){4}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", head) else UTF8


def is_text(source: Source) -> bool:
    """Whether the file starts like text that is not XML."""
    start = source.head[:4096].decode(encoding_of(source), "ignore")
    return "\0" not in start and not start.lstrip().startswith("<")


def lines(source: Source, *, quiet: bool = False) -> Iterator[str]:
    """The lines with their ends. `quiet` replaces undecodable bytes, with no warning or error."""
    encoding = encoding_of(source)
    errors = "replace" if quiet else "surrogateescape" if encoding == UTF8 else "strict"
    number = 0
    has_warned = False
    with source.open() as file:
        text = io.TextIOWrapper(file, encoding, errors, newline="")
        try:
            while line := text.readline(MAX_RECORD_BYTES):
                number += 1
                if len(line) == MAX_RECORD_BYTES:
                    raise source.error(over_limit(f"line {number}", MAX_RECORD_BYTES, "characters"))
                if not line.isascii() and _STRAY_BYTE.search(line):
                    line = _as_western(source, number, line, has_warned)
                    has_warned = True
                yield line
        except UnicodeError:
            raise source.error(
                f"it is cut short, or is not {encoding} text. Copy it again, save it as UTF-8, "
                "or name its encoding with --encoding."
            ) from None


def _as_western(source: Source, number: int, line: str, has_warned: bool) -> str:
    decoded = _STRAY_BYTE.sub(lambda stray: _western_letter(ord(stray[0]) & 0xFF), line)
    if _OTHER_SCRIPT.search(decoded):
        raise source.error(
            f"line {number} is not UTF-8, and its code page cannot be told from "
            f"{_first_non_ascii_cell(decoded)!r}. Name it with --encoding (such as cp1251, gbk or "
            "cp932), or save the file as UTF-8."
        )
    if not has_warned:
        warn(
            f"{source.path.name} is not UTF-8, so it was read as Western European text: line "
            f"{number} has {_first_non_ascii_cell(decoded)!r}. If that is wrong, give --encoding."
        )
    return decoded


def _western_letter(byte: int) -> str:
    """Windows-1252, with Latin-1 for the five bytes that it leaves undefined."""
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)


def _first_non_ascii_cell(line: str) -> str:
    return next(cell for cell in re.split(r"[,;\t\r\n]", line) if not cell.isascii())[:60]
