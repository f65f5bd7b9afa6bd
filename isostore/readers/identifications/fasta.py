"""FASTA protein databases."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa

from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.encodings import lines

BATCH_PROTEINS = 20_000

_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:[;#][^\r\n]*\s+)*>[^\r\n]*[\r\n]+\s*[A-Za-z>]")
_RESIDUES = re.compile(r"[A-Z*-]*")
_SEQUENCES = pa.schema(dict.fromkeys(("accession", "description", "sequence"), pa.string()))


def read(source: Source) -> Batches:
    """One row a protein."""
    proteins = _proteins(source)
    while batch := list(islice(proteins, BATCH_PROTEINS)):
        yield "sequences", pa.table(list(zip(*batch, strict=True)), schema=_SEQUENCES)


def _proteins(source: Source) -> Iterator[tuple[str, str | None, str]]:
    header = None
    parts: list[str] = []
    for number, line in enumerate(map(str.strip, lines(source, quiet=True)), 1):
        if line.startswith(">"):
            if header is not None:
                yield _protein(header, parts)
            header, parts = line[1:].strip(), []
            if not header:
                raise source.error(f"the protein on line {number} has no name. Give it one.")
        elif not line.startswith((";", "#")):
            parts.append("".join(line.split()).upper())
            if not _RESIDUES.fullmatch(parts[-1]):
                raise source.error(
                    f"line {number} ({line[:30]!r}) is neither a header nor residues. "
                    "Correct it, or download the database again."
                )
    if header is not None:
        yield _protein(header, parts)


def _protein(header: str, parts: list[str]) -> tuple[str, str | None, str]:
    accession, *description = header.split(maxsplit=1)
    return accession, "".join(description) or None, "".join(parts).rstrip("*")


READERS = [Reader("FASTA", ("sequences",), lambda source: bool(_START.match(source.head)), read)]
