"""Readers of input files, one module for each format. A reader yields Arrow batches.

A module offers its formats in a list named `READERS`. A file's format is recognised by its content.
"""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from isostore.errors import InputError, listing
from isostore.readers.source import Reader, Source
from isostore.readers.tables.header import top_rows
from isostore.readers.tables.hints import near_miss
from isostore.readers.tables.renaming import DESIGN_NAMES
from isostore.readers.vendors import refuse_vendor_file


class UnknownFormat(InputError):
    """No reader takes a file."""


@cache
def all_readers() -> list[Reader]:
    """Every reader, in the order in which they are tried."""
    modules = pkgutil.walk_packages(__path__, f"{__name__}.")
    found = [getattr(importlib.import_module(module.name), "READERS", ()) for module in modules]
    readers = dict.fromkeys(reader for offered in found for reader in offered)
    return sorted(readers, key=lambda r: (r.is_fallback, "spectra" not in r.tables))


def find_reader(source: Source) -> Reader:
    """The reader for a file, or an error that says why there is none."""
    if not source.path.exists():
        raise source.error("there is no such file. Check the path.")
    refuse_vendor_file(source)
    if not source.head.strip():
        raise UnknownFormat(source.path, "the file is empty. Export or copy it again.")
    is_plain = source.options.columns and any(row.given - DESIGN_NAMES for row in top_rows(source))
    readers = [reader for reader in all_readers() if reader.is_plain or not is_plain]
    for reader in readers:
        if reader.recognises(source):
            return reader
    formats = listing(sorted((reader.format for reader in all_readers()), key=str.lower), 99)
    raise UnknownFormat(
        source.path,
        near_miss(source, readers)
        or f"its content is in no format that isostore reads, which are: {formats}. A long "
        "quantity table has the columns protein, peptide, sample and intensity, and a design "
        "table sample, run and condition; --columns NAME=HEADING names them in any table. "
        "(An impurity certificate goes to --impurities, and a "
        "label scheme to --label.)",
    )


def is_decoy_source(format: str | None) -> bool:
    """Whether a format holds the decoys that go with another file's targets."""
    return any(reader.format == format and reader.is_decoy_half for reader in all_readers())


def is_secondary_source(format: str | None, table: str) -> bool:
    """Whether a format's rows for a table are used only where no other format has any."""
    return any(r.format == format and table in r.secondary_tables for r in all_readers())
