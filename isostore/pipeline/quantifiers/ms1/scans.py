"""A run's MS1 scans for the kernels, straight from its Parquet file.

Through SQL the peaks would be copied twice more, which takes four times as long as reading them.
Peptide ions are positive, so negative scans are left out.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.numerics import Bools, Floats
from isostore.pipeline.frames import as_one_list
from isostore.store.ms1_runs import ms1_runs
from isostore.store.parquet import arrow_schema, conformed
from isostore.store.session import Session
from isostore.threads import Threads
from isostore.udfs.arrays import to_numpy
from isostore.udfs.centroid import centroid

_FIELDS = (
    *("mz", "intensity", "spectrum_index", "rt_s", "scan_low_mz", "scan_high_mz"),
    *("frame", "mobility", "peak_mobility"),
)
"""Those of the macro `_scan`."""
_DESCRIBING = ["rt_s", "faims_cv", "polarity", "is_centroid"]


def scan_times(db: Session) -> dict[float | None, Floats]:
    """The sorted times of the scans or frames of the session's run, by FAIMS voltage."""
    rows = db.rows(
        "SELECT faims_cv, list_sort(list(DISTINCT rt_s)) FROM spectra "
        "WHERE ms_level = 1 AND rt_s IS NOT NULL AND polarity IS DISTINCT FROM -1 "
        "AND coalesce(frame = spectrum_index, true) GROUP BY faims_cv ORDER BY faims_cv"
    )
    return {faims_cv: np.array(times) for faims_cv, times in rows}


class ScanReader:
    """Reads the scans of one of the voltages that `scan_times` gives.

    Another thread than the session's may use it. It is quickest when times come in their order.
    """

    def __init__(self, db: Session, faims_cv: float | None) -> None:
        (self._run,) = ms1_runs(db.snapshot)
        with self._run.opened() as file:
            self._footer = file.metadata
            sizes = [self._footer.row_group(n).num_rows for n in range(file.num_row_groups)]
            scans = _in_columns(file.read(_DESCRIBING, use_threads=False), *_DESCRIBING)
        voltages = to_numpy(scans["faims_cv"])
        is_own = np.isnan(voltages) if faims_cv is None else voltages == faims_cv
        self._is_own = is_own & (to_numpy(scans["polarity"]) != -1)
        self._rt_s = to_numpy(scans["rt_s"])
        self._has_profiles = not to_numpy(scans["is_centroid"], np.bool_, False).all()
        self._threads = db.value("SELECT current_setting('threads')")
        self._group = np.repeat(np.arange(len(sizes)), sizes)
        self._decoded: dict[int, pa.Table] = {}
        """The row groups of the last read, as the next one may begin in them."""

    def read(self, start_s: float, end_s: float) -> pa.Array:
        """A column of one row, which lists the centroided scans of some time in order of time."""
        is_wanted = self._is_own & _is_between(self._rt_s, start_s, end_s)
        groups = np.unique(self._group[is_wanted]).tolist()
        self._decoded = {each: self._decoded[each] for each in groups if each in self._decoded}
        new = [each for each in groups if each not in self._decoded]
        with Threads(self._threads) as threads:
            # Only centroiding is worth more threads, each of which takes memory of its own.
            decoded = (threads.map if self._has_profiles else map)(self._decode, new)
            self._decoded |= zip(new, decoded, strict=True)
        parts = [
            _chosen(rows, _is_between(to_numpy(rows["rt_s"]), start_s, end_s))
            for rows in map(self._decoded.__getitem__, groups)
        ]
        scans = pa.concat_tables(parts or [_in_columns(pa.table({}), *_FIELDS)])
        order = np.lexsort([scans[name].to_numpy() for name in ("spectrum_index", "rt_s")])
        return as_one_list(scans if np.all(np.diff(order) > 0) else scans.take(order))

    def _decode(self, group: int) -> pa.Table:
        """The voltage's scans in a row group, centroided."""
        names = [*_FIELDS, "is_centroid"]
        with self._run.opened(self._footer) as file:
            rows = _in_columns(file.read_row_group(group, names, use_threads=False), *names)
        rows = _chosen(rows, self._is_own[self._group == group]).combine_chunks()
        is_centroid = rows["is_centroid"].chunk(0).fill_null(False)
        if is_centroid.false_count:
            stored = [rows[name].chunk(0) for name in _FIELDS[:2]]
            picked = centroid(*stored, is_centroid).flatten()
            for place, (old, new) in enumerate(zip(stored, picked, strict=True)):
                peaks = pc.if_else(is_centroid, old, new) if is_centroid.true_count else new
                rows = rows.set_column(place, rows.field(place), peaks)
        return rows.select(_FIELDS)


def _in_columns(rows: pa.Table, *names: str) -> pa.Table:
    """A file of an earlier release lacks some columns, which then read as NULL."""
    return conformed(rows, pa.schema(map(arrow_schema("spectra").field, names)), {})


def _is_between(values: Floats, low: float, high: float) -> Bools:
    return (values >= low) & (values <= high)


def _chosen(rows: pa.Table, is_chosen: Bools) -> pa.Table:
    """Some rows, of which there is at least one. Those that lie together are not copied."""
    places = np.flatnonzero(is_chosen)
    is_stretch = places[-1] - places[0] < len(places)
    return rows.slice(places[0], len(places)) if is_stretch else rows.take(places)
