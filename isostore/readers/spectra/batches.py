"""Makes Arrow batches of spectra and chromatograms: points sorted, parents and modes filled in."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.errors import counted
from isostore.kernels.profile_detection import is_profile
from isostore.readers.source import Batches, Source
from isostore.readers.spectra.parents import Parents
from isostore.readers.spectra.points import Points
from isostore.readers.spectra.records import Columns, Group

_TYPES = {
    **dict.fromkeys(("native_id", "title"), pa.string()),
    **dict.fromkeys(("spectrum_index", "scan", "ms_level", "precursor_charge"), pa.int32()),
    **dict.fromkeys(("rt_s", "precursor_mz", "product_mz", "faims_cv"), pa.float64()),
    **dict.fromkeys(("isolation_low_mz", "isolation_high_mz"), pa.float64()),
}


def to_batches(source: Source, groups: Iterable[Group]) -> Batches:
    """Rows of `spectra` and `chromatograms`, in the file's order within an MS level.

    A group of spectra waits for the next to be read, as a parent may follow its fragments.
    """
    parents, waiting, dropped = Parents(), None, 0
    for table, columns, all_points in groups:
        points = all_points.finite()
        points.sort()
        dropped += len(all_points.x) - len(points.x)
        if table == "chromatograms":
            yield table, _chromatograms(columns, points)
            continue
        parents.add(columns)
        if waiting:
            yield from _by_level(_spectra(*waiting, parents))
        waiting = columns, points
    if waiting:
        yield from _by_level(_spectra(*waiting, parents))
    if dropped:
        messages.warn(
            f"{source.path.name}: left out {counted(dropped, 'point')} of NaN or infinity."
        )


def _spectra(columns: Columns, points: Points, parents: Parents) -> pa.RecordBatch:
    is_centroid = [
        not is_profile(*points.row(row)) if stated is None else stated
        for row, stated in enumerate(columns["is_centroid"])
    ]
    arrays = _arrays(columns)
    arrays["parent_index"] = pa.array(parents.find(columns), pa.int32())
    arrays["is_centroid"] = pa.array(is_centroid, pa.bool_())
    arrays["mz"], arrays["intensity"] = points.lists()
    return pa.record_batch(arrays)


def _by_level(spectra: pa.RecordBatch) -> Batches:
    """A batch a level, if the rows are in order of level and so need no copying."""
    steps = np.diff(spectra.column("ms_level").to_numpy())
    cuts = [] if (steps < 0).any() else (np.flatnonzero(steps) + 1).tolist()
    for start, end in pairwise([0, *cuts, len(spectra)]):
        yield "spectra", spectra.slice(start, end - start)


def _chromatograms(columns: Columns, points: Points) -> pa.RecordBatch:
    arrays = _arrays(columns)
    arrays["rt_s"], arrays["intensity"] = points.lists()
    return pa.record_batch(arrays)


def _arrays(columns: Columns) -> dict[str, pa.Array]:
    return {name: pa.array(columns[name], _TYPES[name]) for name in columns if name in _TYPES}
