"""mzML 1.0 and 1.1: spectra and chromatograms. The file's index is neither needed nor trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from isostore import messages
from isostore.errors import counted
from isostore.readers import xml
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.spectra import mzml_columns
from isostore.readers.spectra.batches import to_batches
from isostore.readers.spectra.mzml_stream import EntryStream
from isostore.readers.spectra.mzml_texts import Entries
from isostore.readers.spectra.records import Group, chunked
from isostore.threads import Threads

MAX_THREADS = 8
"""More would only wait for what cannot be shared out: reading, hashing and writing the file."""


def read(source: Source) -> Batches:
    """Rows of `spectra` and `chromatograms`. They are the same for any number of threads."""
    with Threads(min(source.threads, MAX_THREADS)) as threads:
        conversions = _conversions(source, EntryStream(source).scanned(threads))
        yield from to_batches(source, threads.results(conversions))


def _conversions(source: Source, blocks: Iterable[Entries]) -> Iterator[Callable[[], Group]]:
    """A task for each group of entries. Skipped spectra keep their positions."""
    seen: Counter[str] = Counter()
    for entries in blocks:
        kinds = np.array([form.kind for form in entries.forms], str)[entries.form]
        is_counted = (kinds == "spectrum") | (kinds == "other spectrum")
        positions = seen["spectrum"] + seen["other spectrum"] + np.cumsum(is_counted) - 1
        seen.update(entries.stated("kind"))
        sizes = mzml_columns.stated_lengths(entries).tolist()
        for rows in chunked(np.flatnonzero(kinds == "spectrum").tolist(), sizes.__getitem__):
            spectra = entries.take(rows)
            seen["time"] += any(form.time and not form.time_unit_s for form in spectra.forms)
            yield partial(mzml_columns.spectra, source, spectra, positions[rows])
        for rows in chunked(np.flatnonzero(kinds == "chromatogram").tolist(), sizes.__getitem__):
            traces = entries.take(rows)
            seen["trace time"] += any(not form.time_unit_s for form in traces.forms)
            yield partial(mzml_columns.chromatograms, source, traces)
    _report(source.path.name, seen)


def _report(name: str, seen: Counter[str]) -> None:
    if count := seen["other spectrum"]:
        what = counted(
            count, "spectrum that is not a mass spectrum", "spectra that are not mass spectra"
        )
        messages.note(f"{name}: skipped {what}, such as UV.")
    if count := seen["other chromatogram"]:
        messages.note(
            f"{name}: skipped {counted(count, 'trace')} without intensities, such as pressure."
        )
    for key, what in (("time", "spectra"), ("trace time", "chromatograms")):
        if seen[key]:
            messages.warn(f"{name}: times of {what} have no unit, and were taken as seconds.")


READERS = [
    Reader(
        "mzML",
        ("spectra", "chromatograms"),
        lambda source: xml.root_tag(source) in ("mzML", "indexedmzML"),
        read,
    )
]
