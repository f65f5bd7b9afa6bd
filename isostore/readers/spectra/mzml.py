"""mzML 1.0 and 1.1: spectra and chromatograms. The file's index is neither needed nor trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isostore import messages
from isostore.readers import xml
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.spectra import values
from isostore.readers.spectra.batches import to_batches
from isostore.readers.spectra.binary import decode
from isostore.readers.spectra.mzml_entries import Entry
from isostore.readers.spectra.mzml_stream import EntryStream
from isostore.readers.spectra.records import Chromatogram, Spectrum, damaged


def read(source: Source) -> Batches:
    """Rows of `spectra` and `chromatograms`."""
    return to_batches(source, to_records(source, EntryStream(source).scanned()))


def to_records(source: Source, entries: Iterable[Entry]) -> Iterator[Spectrum | Chromatogram]:
    """Turn text into numbers. A skipped spectrum keeps its place, as matches cite positions."""
    seen: Counter[str] = Counter()
    for entry in entries:
        try:
            if entry.kind == "spectrum":
                yield _spectrum(entry, seen["spectrum"] + seen.get("other spectrum", 0))
            elif entry.kind == "chromatogram":
                yield _chromatogram(entry)
        except ValueError as cause:
            raise damaged(source, f"{entry.kind} {entry.id!r}", cause) from None
        seen[entry.kind] += 1
        if entry.time_unit_s is None and (entry.time or entry.kind == "chromatogram"):
            seen["no unit"] += 1
    _report(source.path.name, seen)


def _spectrum(entry: Entry, index: int) -> Spectrum:
    target = values.positive(entry.target_mz)
    precursor_mz = values.positive(entry.selected_mz) or target
    low, high = values.isolation_window(
        target or precursor_mz, values.number(entry.below_mz), values.number(entry.above_mz)
    )
    return Spectrum(
        index,
        entry.id,
        values.scan_number(entry.old_native_id or entry.id),
        entry.title,
        values.integer(entry.ms_level) or 1 + entry.is_fragment,
        values.seconds(entry.time, entry.time_unit_s or 1.0),
        precursor_mz,
        values.integer(entry.charge),
        low,
        high,
        values.faims_voltage(entry.faims_cv, entry.filter_line),
        entry.is_centroid,
        tuple(filter(None, (entry.first_parent, entry.last_parent))),
        *_arrays(entry),
    )


def _chromatogram(entry: Entry) -> Chromatogram:
    times, intensity = _arrays(entry)
    with np.errstate(invalid="ignore", over="ignore"):  # left out later, with a warning
        rt_s = times.astype(np.float64) * (entry.time_unit_s or 1.0)
    precursor_mz = values.positive(entry.target_mz) or values.positive(entry.selected_mz)
    return Chromatogram(entry.id, precursor_mz, values.positive(entry.product_mz), rt_s, intensity)


def _arrays(entry: Entry) -> tuple[NDArray[Any], NDArray[Any]]:
    expected = values.integer(entry.length) or 0
    x = decode(entry.x_text, entry.x_encoding, expected)
    y = decode(entry.y_text, entry.y_encoding, expected)
    if len(x) != len(y):
        raise ValueError(f"its arrays differ in length ({len(x):,} and {len(y):,} values)")
    return x, y


def _report(name: str, seen: Counter[str]) -> None:
    if count := seen["other spectrum"]:
        messages.note(f"{name}: skipped {count:,} spectra that are not mass spectra, such as UV.")
    if count := seen["other chromatogram"]:
        messages.note(f"{name}: skipped {count:,} traces without intensities, such as pressure.")
    if seen["no unit"]:
        messages.warn(f"{name}: some times have no unit, and were taken as seconds.")


READERS = [
    Reader(
        "mzML",
        ("spectra", "chromatograms"),
        lambda source: xml.root_tag(source) in ("mzML", "indexedmzML"),
        read,
    )
]
