"""mzML 1.0 and 1.1: spectra and chromatograms. The file's index is neither needed nor trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial

from isostore import messages
from isostore.errors import counted
from isostore.readers import xml
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.spectra.batches import to_batches
from isostore.readers.spectra.mzml_columns import Conversion
from isostore.readers.spectra.mzml_entries import Entry
from isostore.readers.spectra.mzml_stream import EntryStream
from isostore.readers.spectra.records import Group, chunked

CHARACTERS_PER_POINT = 24
"""Bounds a group's text, should its stated lengths be too low. Two plain doubles take 21."""


def read(source: Source) -> Batches:
    """Rows of `spectra` and `chromatograms`."""
    return to_batches(source, to_groups(source, EntryStream(source).scanned()))


def to_groups(source: Source, entries: Iterable[Entry]) -> Iterator[Group]:
    """Groups of numbers. The arrays of each are inflated while the next one's text is scanned."""
    seen: Counter[str] = Counter()
    pending: list[Callable[[], Group]] = []
    with ThreadPoolExecutor(1) as thread:
        for chunk in chunked(entries, _size):
            ready, pending = pending, list(_start(source, chunk, seen, thread))
            yield from (finish() for finish in ready)
        yield from (finish() for finish in pending)
    _report(source.path.name, seen)


def _size(entry: Entry) -> float:
    stated = float(entry.length) if entry.length and entry.length.isdecimal() else 0
    written = (len(entry.x_text) + len(entry.y_text)) / CHARACTERS_PER_POINT
    return stated if stated > written else written


def _start(
    source: Source, chunk: list[Entry], seen: Counter[str], thread: Executor
) -> Iterator[Callable[[], Group]]:
    """Start decoding some entries, and count them. Skipped spectra keep their positions."""
    kinds = [entry.kind for entry in chunk]
    positions = enumerate(
        (kind for kind in kinds if kind.endswith("spectrum")),
        seen["spectrum"] + seen["other spectrum"],
    )
    indices = [index for index, kind in positions if kind == "spectrum"]
    seen.update(kinds)
    if spectra := [entry for entry in chunk if entry.kind == "spectrum"]:
        seen["time"] += any(entry.time and not entry.time_unit_s for entry in spectra)
        # The store keeps levels apart, and sorting by level is cheapest before decoding.
        levels = [entry.ms_level or "" for entry in spectra]
        order = sorted(range(len(spectra)), key=levels.__getitem__)
        conversion = Conversion(source, [spectra[row] for row in order], thread)
        yield partial(conversion.spectra, [indices[row] for row in order])
    if traces := [entry for entry in chunk if entry.kind == "chromatogram"]:
        seen["trace time"] += any(not entry.time_unit_s for entry in traces)
        yield Conversion(source, traces, thread).chromatograms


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
