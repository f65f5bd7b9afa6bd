"""Landmarks for time alignment in SQL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore.udfs import udf
from isostore.udfs.arrays import list_values, shared_offsets, to_lists, to_numpy, to_structs

_PEAKS = "STRUCT(mz DOUBLE[], intensity DOUBLE[])"


@udf(_PEAKS, "INTEGER", returns=_PEAKS)
def strongest_peaks(centroids: pa.Array, n: pa.Array) -> pa.Array:
    """The `n` most intense of a spectrum's `centroid(...)` peaks, strongest first."""
    from isostore.kernels.landmarks import strongest

    mz, intensity = centroids.flatten()
    offsets = shared_offsets("strongest_peaks() needs lists of the same length.", mz, intensity)
    heights = list_values(intensity)
    offsets, kept = strongest(offsets, heights, to_numpy(n, np.int64, 0))
    return to_structs(
        mz=to_lists(offsets, list_values(mz)[kept]), intensity=to_lists(offsets, heights[kept])
    )


@udf("DOUBLE[]", "DOUBLE[]", "DOUBLE[]", returns="STRUCT(mz DOUBLE, rt_s DOUBLE, height DOUBLE)[]")
def landmarks(rt_s: pa.Array, mz: pa.Array, intensity: pa.Array) -> pa.Array:
    """The elution peaks that some MS1 centroids of one run form, given in any order."""
    from isostore.kernels.landmarks import find_landmarks

    cuts = shared_offsets("landmarks() needs lists of the same length.", rt_s, mz, intensity)[1:-1]
    rows = zip(*(np.split(list_values(c), cuts) for c in (rt_s, mz, intensity)), strict=True)
    centres, apexes, heights = zip(*(find_landmarks(*row) for row in rows), strict=True)
    found = to_structs(
        mz=np.concatenate(centres), rt_s=np.concatenate(apexes), height=np.concatenate(heights)
    )
    return to_lists(np.cumsum([0, *map(len, centres)]), found)
