"""A run's MS1 scans with each ion mobility frame summed into one, for work on whole scans."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from isostore.database import Rows
from isostore.store.session import Session
from isostore.udfs.arrays import to_lists, to_structs
from isostore.udfs.scans import to_frames

BLOCK_FRAMES = 50
"""So many frames are read at a time. One may have some hundred thousand points."""

_BLOCK = """
    SELECT unnest(_scan(spectra)) FROM spectra
    WHERE ms_level = 1 AND spectrum_index >= $start AND spectrum_index < $end"""
_SUMMED = """
    SELECT spectra.* EXCLUDE (mz, intensity, peak_mobility) REPLACE (true AS is_centroid),
        summed.mz, summed.intensity
    FROM spectra JOIN summed USING (spectrum_index) WHERE ms_level = 1 ORDER BY spectrum_index"""


def has_frames(db: Session) -> bool:
    """Whether the session's run has ion mobility frames."""
    return bool(db.value("SELECT count(frame) FROM spectra WHERE ms_level = 1"))


def whole_scans(db: Session, ms_level: int = 1) -> Iterator[Rows]:
    """The run's rows of `spectra` of one level, in parts. A frame has the row of its first scan."""
    if ms_level > 1 or not has_frames(db):
        yield db.sql(f"FROM spectra WHERE ms_level = {ms_level:d}")
        return
    firsts = db.column(
        "SELECT DISTINCT coalesce(frame, spectrum_index) FROM spectra WHERE ms_level = 1 ORDER BY 1"
    )
    for start, end in pairwise([*firsts[::BLOCK_FRAMES], np.iinfo(np.int32).max]):
        frames = to_frames(as_one_list(db.arrow(_BLOCK, start=start, end=end))).summed()
        peaks = {
            name: to_lists(frames.offsets, getattr(frames, name)) for name in ("mz", "intensity")
        }
        yield db.arrow(_SUMMED, summed=pa.table({"spectrum_index": frames.spectrum_index, **peaks}))


def as_one_list(table: pa.Table) -> pa.Array:
    """A column of one row, which holds a table as a list of structs."""
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    return to_lists(np.array([0, len(table)]), to_structs(**columns))
