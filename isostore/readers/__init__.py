"""One module a file format: a file in, Arrow batches out.

A module offers its formats in a list named `READERS`. A file's format is told from its content.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from isostore.chemistry.labels import load_label
from isostore.errors import InputError
from isostore.options import pick
from isostore.readers.source import Reader, ReadOptions, Source
from isostore.readers.tables.hints import near_miss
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
        raise source.error("the file is empty. Export or copy it again.")
    for reader in all_readers():
        if reader.recognises(source):
            return reader
    raise UnknownFormat(
        source.path,
        near_miss(source)
        or "its content is in no format that isostore reads. Give mzML, mzXML or MGF spectra, a "
        "search engine's results, FASTA, or a table with the columns listed in docs/formats. "
        "(An impurity certificate goes to --impurities, and a label scheme to --label.)",
    )


def gives_way(format: str | None, table: str) -> bool:
    """Whether a format's rows for a table only stand in until another format has some."""
    return any(r.format == format and table in r.gives_way for r in all_readers())


def read_file(path: str | Path, **options: Any) -> dict[str, pa.Table]:
    """A whole file in memory, by table. Takes `label`, `known_runs` and the ReadOptions."""
    label = load_label(options["label"]) if options.get("label") else None
    known_runs = tuple(options.get("known_runs", ()))
    source = Source(Path(path), pick(ReadOptions, options), label, known_runs)
    parts = defaultdict(list)
    for table, batch in find_reader(source).read(source):
        parts[table].append(pa.table(batch))
    tables = {name: pa.concat_tables(p, promote_options="permissive") for name, p in parts.items()}
    if "spectra" in tables:  # readers may yield each MS level by itself
        tables["spectra"] = tables["spectra"].sort_by("spectrum_index")
    return tables
