"""Read a file as `ingest` does, but into memory."""

from collections import defaultdict
from pathlib import Path

import pyarrow as pa

from isostore.chemistry.labels import load_label
from isostore.options import pick
from isostore.readers import find_reader
from isostore.readers.source import ReadOptions, Source


def read_file(path, label=None, known_runs=(), **options):
    """The rows that a file gives, by table. `options` are the ReadOptions."""
    label = label and load_label(label)
    source = Source(Path(path), pick(ReadOptions, options), label, tuple(known_runs))
    parts = defaultdict(list)
    for table, batch in find_reader(source).read(source):
        parts[table].append(pa.table(batch))
    tables = {name: pa.concat_tables(p, promote_options="permissive") for name, p in parts.items()}
    if "spectra" in tables:  # readers may yield each MS level by itself
        tables["spectra"] = tables["spectra"].sort_by("spectrum_index")
    return tables
